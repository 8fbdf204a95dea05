package cname

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxComment caps the text of one comment, since a hostile name can be megabytes long.
const maxComment = 2000

// Terminal makes text safe to print on one line. Control characters, invisible ones and bytes
// that are not UTF-8 become escapes such as \x1b.
func Terminal(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' }) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case size == 1 && (r < ' ' || r > '~'):
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case !unicode.IsPrint(r):
			fmt.Fprintf(&b, `\u{%x}`, r)
		default:
			b.WriteRune(r)
		}
		s = s[size:]
	}
	return b.String()
}

// Comment makes text safe to put between "/* " and " */". It shortens very long text.
func Comment(s string) string {
	if len(s) > maxComment {
		s = s[:maxComment] + "..."
	}
	s = strings.ReplaceAll(Terminal(s), "*/", `*\/`)
	return strings.ReplaceAll(s, "/*", `/\*`)
}
