// Package textfile reads text in the encodings that editors and shells write, and makes JSON
// safe to show.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Decode returns data as UTF-8 with LF line ends and no byte order mark. It accepts UTF-8 and
// UTF-16 of either byte order, with or without a mark, and takes anything else for Latin-1.
// The error for data that is not text does not name the file: the caller does that.
// A string that needs no change is not copied.
func Decode[Data string | []byte](data Data) (string, error) {
	const sample = 4096
	text := string(data)
	if order := utf16Order([]byte(text[:min(len(text), sample)])); order != nil {
		if len(data)%2 != 0 {
			return "", errors.New("UTF-16 text ends in the middle of a character")
		}
		raw, units := []byte(data), make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(raw[2*i:])
		}
		text = string(utf16.Decode(units))
	} else if text = strings.TrimPrefix(text, mark); !utf8.ValidString(text) {
		text = latin1([]byte(text))
	}
	text = strings.TrimLeft(text, mark)
	if strings.Contains(text, "\r") {
		text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	}
	if i := strings.IndexByte(text, 0); i >= 0 {
		return "", fmt.Errorf("binary data, not text: line %d has a NUL character", 1+strings.Count(text[:i], "\n"))
	}
	return text, nil
}

const mark = "\uFEFF"

// utf16Order returns the byte order of UTF-16 text, or nil for other data. Without a mark it
// relies on the text being mostly Latin, so that every other byte is zero.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}):
		return binary.BigEndian
	}
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch half := len(data) / 4; {
	case zeros[1] > half && zeros[0] < zeros[1]/2+1:
		return binary.LittleEndian
	case zeros[0] > half && zeros[1] < zeros[0]/2+1:
		return binary.BigEndian
	}
	return nil
}

func latin1(data []byte) string {
	var text strings.Builder
	for _, b := range data {
		text.WriteRune(rune(b))
	}
	return text.String()
}
