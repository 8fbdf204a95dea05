package json

import (
	"bytes"
	"encoding/json"
	"strconv"

	"github.com/retyper/retyper/internal/textfile"
)

// line builds one line of JSON. It is over twice as fast as reflection.
type line struct{ text []byte }

// key starts a member of an object or, without a name, an element of an array.
func (l *line) key(name string) {
	if n := len(l.text); n > 0 && l.text[n-1] != '{' && l.text[n-1] != '[' {
		l.text = append(l.text, ',')
	}
	if name != "" {
		l.text = append(append(append(l.text, '"'), name...), `":`...)
	}
}

func (l *line) raw(name, value string) {
	l.key(name)
	l.text = append(l.text, value...)
}

func (l *line) close(bracket byte) { l.text = append(l.text, bracket) }

func (l *line) bool(name string, value bool) { l.raw(name, strconv.FormatBool(value)) }

func (l *line) int(name string, value int64) {
	l.key(name)
	l.text = strconv.AppendInt(l.text, value, 10)
}

func (l *line) address(value uint64) {
	l.raw("address", `"0x`)
	l.text = append(strconv.AppendUint(l.text, value, 16), '"')
}

func (l *line) string(name, value string) {
	l.key(name)
	for _, c := range []byte(value) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			l.text = append(l.text, escaped(value)...)
			return
		}
	}
	l.text = append(append(append(l.text, '"'), value...), '"')
}

func escaped(value string) []byte {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // no string fails
	return textfile.EscapeJSON(bytes.TrimSuffix(text.Bytes(), []byte("\n")))
}

// The members that are left out when they have nothing to say.

func (l *line) flag(name string, value bool) {
	if value {
		l.bool(name, true)
	}
}

func (l *line) nonzero(name string, value int) {
	if value != 0 {
		l.int(name, int64(value))
	}
}

func (l *line) nonempty(name, value string) {
	if value != "" {
		l.string(name, value)
	}
}

func (l *line) strings(name string, values []string) {
	if len(values) > 0 {
		l.raw(name, "[")
		for _, value := range values {
			l.string("", value)
		}
		l.close(']')
	}
}

// objects writes an array, with the members of each element.
func objects[T any](l *line, name string, items []T, members func(T)) {
	l.raw(name, "[")
	for _, item := range items {
		l.raw("", "{")
		members(item)
		l.close('}')
	}
	l.close(']')
}
