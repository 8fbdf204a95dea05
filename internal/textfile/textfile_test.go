package textfile

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

func wide(order binary.AppendByteOrder, text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestDecode(t *testing.T) {
	const want = "p.σ4@0 ⊑ 𝛼\nq ⊑ p\n"
	crlf := strings.ReplaceAll(want, "\n", "\r\n")
	for name, data := range map[string][]byte{
		"UTF-8":           []byte(want),
		"UTF-8, mark":     []byte(mark + want),
		"CRLF":            []byte(crlf),
		"CR":              []byte(strings.ReplaceAll(want, "\n", "\r")),
		"UTF-16 LE":       wide(binary.LittleEndian, crlf),
		"UTF-16 BE":       wide(binary.BigEndian, want),
		"UTF-16 LE, mark": wide(binary.LittleEndian, mark+crlf),
		"UTF-16 BE, mark": wide(binary.BigEndian, mark+want),
	} {
		if got, err := Decode(data); got != want || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, err := Decode([]byte("caf\xe9")); got != "café" || err != nil {
		t.Errorf("Latin-1: got %q, %v", got, err)
	}
	if got, err := Decode([]byte(nil)); got != "" || err != nil {
		t.Errorf("empty: got %q, %v", got, err)
	}
}

func TestDecodeRefuses(t *testing.T) {
	for data, want := range map[string]string{
		"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00": "binary data",
		"one\ntwo\x00":   "line 2",
		"\xff\xfea\x00b": "middle of a character",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("a ⊑ b\r\n"))
	f.Add(wide(binary.BigEndian, "a ⊑ b\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if err != nil {
			return
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Fatalf("not clean text: %q", text)
		}
		if again, err := Decode([]byte(text)); again != text || err != nil {
			t.Fatalf("%q decodes again to %q, %v", text, again, err)
		}
	})
}
