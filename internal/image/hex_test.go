package image

import (
	"fmt"
	"strings"
	"testing"
)

// Two runs of bytes at 0x8000000 and 0x8010000, and an entry point in the first.
const (
	intelHex = ":020000040800F2\n:0400000000BF704786\n:020000040801F1\n:020000001234B8\n:0400000508000002ED\n:00000001FF\n"
	sRecords = "S0030000FC\r\nS3090800000000BF704778\r\nS307080100001234A9\r\nS70508000002F0\r\n"
)

func TestHex(t *testing.T) {
	for _, text := range []string{intelHex, sRecords, "\ufeff" + strings.ToLower(intelHex) + "\x1a", strings.ReplaceAll(intelHex, "\n", "\r"), intelHex + intelHex} {
		m := load(t, []byte(text), Options{Arch: "thumb"})
		got := fmt.Sprintf("%x %x %#x %v", m.Bytes(0x8000000), m.Bytes(0x8010000), m.Entry, m.Warnings)
		if want := "00bf7047 1234 0x8000003 []"; got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
	if m := load(t, []byte(":020000021000EC\n:020010001234A8\n"), Options{Arch: "x86"}); m.Bytes(0x10010) == nil || len(m.Warnings) != 1 {
		t.Errorf("a segmented file with no end gives %v and %v", m.Sections, m.Warnings)
	}
}

func TestBadHex(t *testing.T) {
	const first = ":020000001234B8\n"
	for _, c := range []struct {
		want, text string
		opts       Options
	}{
		{"line 2: the checksum is wrong", first + ":020002001234B8", Options{}},
		{"line 2: the record is not as long", first + ":0300020012B8", Options{}},
		{"line 2: the record is not whole bytes", first + ":02000", Options{}},
		{"line 3: it is neither", first + "\nhello", Options{}},
		{"type 4 with 0 bytes", first + ":00000004FC", Options{}},
		{"type '4'", first + "S4030000FC", Options{}},
		{"different bytes near 0x0", first + ":020000001235B7", Options{}},
		{"do not fit", ":02000004FFFFFC\n:02FFFF001234BA", Options{}},
		{"maps no code", ":00000001FF", Options{}},
		{"needs --arch", intelHex, Options{}},
		{"gives its own addresses", intelHex, Options{Arch: "arm", HasBase: true}},
	} {
		if _, err := Load([]byte(c.text), c.opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func FuzzHex(f *testing.F) {
	f.Add([]byte(intelHex))
	f.Add([]byte(sRecords))
	f.Fuzz(func(t *testing.T, data []byte) { checkLoad(t, data, Options{Arch: "thumb"}) })
}
