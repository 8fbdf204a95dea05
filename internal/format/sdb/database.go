// Package sdb reads and writes radare2's type profiles, and reads rizin's.
//
// A profile is a flat set of keys. X=KIND declares X, and keys that start with KIND.X describe
// it. What radare2 has no key for, such as bit-fields, is kept in attributes, KEY.@.NAME, which
// it ignores.
//
// To read, fill a Database and ask it for a Program. To write, call Write.
package sdb

import (
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/textfile"
)

const targetKey = "retyper.target"

// X=func is stored under this prefix. rizin declares stat as a struct in one file and as a
// function in another, and neither is to override the other.
const functionPrefix = "function "

const kinds = "type|struct|union|enum|typedef|func"

// detailKey matches the keys that describe a declaration, as opposed to X=KIND.
var detailKey = regexp.MustCompile(`^(` + kinds + `)\.`)

// Database is the keys of one or more files. Later files override earlier ones key by key.
// The zero value is empty.
type Database struct {
	keys   []string // in the order of their first appearance
	values map[string]value
	files  []string
}

type value struct {
	text string
	file int
}

func (d *Database) get(key string) string { return d.values[key].text }

func (d *Database) set(key, text string) {
	// radare2 builds its Windows profile by joining files, and some lack a final newline.
	text, _, _ = strings.Cut(text, "###")
	if key, text = strings.TrimSpace(key), strings.TrimSpace(text); key == "" || text == "" {
		return
	}
	if text == "func" && !detailKey.MatchString(key) {
		key = functionPrefix + key
	}
	if d.get(key) == "" {
		d.keys = append(d.keys, key)
	}
	d.values[key] = value{text, len(d.files) - 1}
}

// Add reads a text or compiled file. The name is for warnings; errors do not carry it.
func (d *Database) Add(name string, data []byte) error {
	if d.values == nil {
		d.values = map[string]value{}
	}
	d.files = append(d.files, name)
	if IsCompiled(data) {
		return d.addCompiled(data)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return err
	}
	atRoot := true
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "/") {
			// To radare2 a comment written with slashes starts a namespace too, which no one means.
			atRoot = line == "/" || atRoot && strings.HasPrefix(line, "//")
		} else if atRoot {
			d.set(splitLine(line))
		}
	}
	return nil
}

// splitLine cuts a line at its first = that is not escaped, and undoes the escapes.
func splitLine(line string) (key, text string) {
	var parts [2][]byte
	part := 0
	for i := 0; i < len(line); i++ {
		c := line[i]
		if c == '=' && part == 0 {
			part = 1
			continue
		}
		if c == '\\' && i+1 < len(line) {
			i++
			if c = line[i]; strings.IndexByte("nrts", c) >= 0 {
				c = "\n\r\t "[strings.IndexByte("nrts", c)]
			}
		}
		parts[part] = append(parts[part], c)
	}
	return string(parts[0]), string(parts[1])
}

// A compiled file starts with the offsets of 256 hash tables. Its records lie before the first.
const headerSize = 256 * 4

// IsCompiled reports whether data starts as a compiled file does. The format has no magic number.
func IsCompiled(data []byte) bool {
	if len(data) < headerSize {
		return false
	}
	const slotSize = 8
	previous := binary.LittleEndian.Uint32(data)
	for i := 4; i < headerSize; i += 4 {
		offset := binary.LittleEndian.Uint32(data[i:])
		if offset < previous || (offset-previous)%slotSize != 0 {
			return false
		}
		previous = offset
	}
	// Text made of one repeated character passes the test above.
	return binary.LittleEndian.Uint32(data) >= headerSize && data[3] < '\t'
}

func (d *Database) addCompiled(data []byte) error {
	end := int(binary.LittleEndian.Uint32(data))
	if end > len(data) {
		return errors.New("the compiled sdb file is truncated")
	}
	for at := headerSize; at < end; {
		var keySize, valueSize int
		if at+4 <= end {
			keySize, valueSize = int(data[at]), int(binary.LittleEndian.Uint32(data[at:])>>8)
		}
		key, next := at+4, at+4+keySize+valueSize
		if keySize == 0 || next > end {
			return fmt.Errorf("the compiled sdb file has a bad record at byte %d", at)
		}
		d.set(string(data[key:key+keySize-1]), strings.TrimSuffix(string(data[key+keySize:next]), "\x00"))
		at = next
	}
	return nil
}

var keyLine = regexp.MustCompile(`^((` + kinds + `|cc)\.[^=;]+=|[^=;(){}]+=\s*(` + kinds + `)$)`)

// IsText reports whether text is a profile: whether most of its first assignments are a profile's keys.
func IsText(text string) bool {
	const sample = 100
	var keys, others int
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); keyLine.MatchString(line) && !strings.HasSuffix(line, ";") {
			keys++
		} else if strings.ContainsAny(line, "=;") {
			others++
		}
		if keys+others == sample {
			break
		}
	}
	return keys > 0 && keys >= others
}

// Target returns the target that the database states, if Write made it. Otherwise only the
// pointer size may be known.
func (d *Database) Target() ctype.Target {
	if t, err := abi.ParseTarget(d.get(targetKey)); err == nil {
		return t
	}
	return ctype.Target{PointerSize: map[string]int{"32": 4, "64": 8}[d.get("type.char *.size")]}
}
