package csource

import (
	"fmt"
	"strings"
)

type tokenKind uint8

const (
	endOfInput tokenKind = iota
	identifier
	number
	stringLiteral
	charLiteral
	punctuator
	endOfMacro // follows the expansion of the macro named by text
)

type token struct {
	text string
	position
	kind      tokenKind
	spaced    bool  // white space precedes it
	lineStart bool  // it is the first of its line
	painted   bool  // it was met inside its own expansion, so it never expands
	system    bool  // it was read from a system header
	msStruct  bool  // #pragma ms_struct is on
	pack      uint8 // the #pragma pack in force; 0 for none
}

type position struct {
	file         *string
	line, column int32
}

func (p position) String() string { return fmt.Sprintf("%s:%d:%d", *p.file, p.line, p.column) }

// Longer ones come first.
var punctuators = []string{"...", "<<=", ">>=", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=",
	"&&", "||", "*=", "/=", "%=", "+=", "-=", "&=", "^=", "|=", "##"}

// lex splits text into at most limit preprocessing tokens. It never fails: skipped groups may
// hold any text, so a stray byte or quote is a token that the parser refuses if it meets it.
func lex(name, text string, limit int) []token {
	text = splice(strings.ReplaceAll(text, "\u00A0", " ")) // pasted from a web page
	var tokens []token
	line, lineOffset := int32(1), 0
	spaced, lineStart := false, true
	for i := 0; i < len(text) && len(tokens) < limit; {
		rest := text[i:]
		n := 1
		switch c := rest[0]; {
		case c == '\n':
			line, lineOffset, spaced, lineStart = line+1, i+1, true, true
		case c == ' ' || c == '\t' || c == '\r' || c == '\f' || c == '\v':
			spaced = true
		case strings.HasPrefix(rest, "//"):
			comment, _, _ := strings.Cut(rest, "\n")
			n = len(comment)
		case strings.HasPrefix(rest, "/*"):
			comment, _, _ := strings.Cut(rest[2:], "*/")
			if last := strings.LastIndexByte(comment, '\n'); last >= 0 {
				line, lineOffset = line+int32(strings.Count(comment, "\n")), i+last+3
			}
			n, spaced = len(comment)+4, true
		default:
			var kind tokenKind
			kind, n = scan(rest)
			tokens = append(tokens, token{text: rest[:n], kind: kind, spaced: spaced, lineStart: lineStart,
				position: position{&name, line, int32(i - lineOffset + 1)}})
			spaced, lineStart = false, false
		}
		i += n
	}
	return tokens
}

// splice joins lines that end in a backslash. Blank lines after the joined one keep the numbering.
func splice(text string) string {
	if !strings.Contains(text, "\\") {
		return text
	}
	var b strings.Builder
	owed := 0
	for line := range strings.Lines(text) {
		if head, ok := strings.CutSuffix(strings.TrimRight(line, " \t\n"), "\\"); ok {
			b.WriteString(head)
			owed++
			continue
		}
		b.WriteString(line)
		b.WriteString(strings.Repeat("\n", owed))
		owed = 0
	}
	return b.String()
}

// scan measures the token that s begins with.
func scan(s string) (tokenKind, int) {
	n := 1
	switch c := s[0]; {
	case isDigit(c) || c == '.' && len(s) > 1 && isDigit(s[1]):
		for n < len(s) && (isWordByte(s[n]) || s[n] == '.' ||
			(s[n] == '+' || s[n] == '-') && strings.IndexByte("eEpP", s[n-1]) >= 0) {
			n++
		}
		return number, n
	case isWordByte(c):
		for n < len(s) && isWordByte(s[n]) {
			n++
		}
		if word := s[:n]; n < len(s) && (s[n] == '"' || s[n] == '\'') && (word == "L" || word == "u" || word == "U" || word == "u8") {
			return scanQuoted(s, n)
		}
		return identifier, n
	case c == '"' || c == '\'':
		return scanQuoted(s, 0)
	case c == '`': // Binary Ninja's `any name`, or IDA's `vftable'
		const longest = 4096
		if end := strings.IndexAny(s[1:min(len(s), longest)], "`'\n"); end > 0 && s[1+end] != '\n' {
			return identifier, end + 2
		}
	}
	for _, p := range punctuators {
		if p[0] == s[0] && strings.HasPrefix(s, p) {
			return punctuator, len(p)
		}
	}
	return punctuator, 1
}

func scanQuoted(s string, open int) (tokenKind, int) {
	i := open + 1
	for ; i < len(s) && s[i] != '\n'; i++ {
		switch {
		case s[i] == '\\' && i+1 < len(s):
			i++
		case s[i] == s[open] && s[i] == '"':
			return stringLiteral, i + 1
		case s[i] == s[open]:
			return charLiteral, i + 1
		}
	}
	return punctuator, i // as for GCC, an open quote takes the rest of the line
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isWordByte(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || isDigit(c) || c == '_' || c == '$' || c >= 0x80
}

// spell joins tokens as they were written.
func spell(tokens []token) string {
	var b strings.Builder
	for i, t := range tokens {
		if i > 0 && t.spaced {
			b.WriteByte(' ')
		}
		b.WriteString(t.text)
	}
	return b.String()
}

var escapes = map[byte]rune{'a': 7, 'b': 8, 'e': 27, 'f': 12, 'n': 10, 'r': 13, 't': 9, 'v': 11}

// characters returns the code units of a string or character literal.
func characters(literal string) []rune {
	open := strings.IndexAny(literal, `"'`)
	body := []rune(literal[open+1 : len(literal)-1])
	var units []rune
	for i := 0; i < len(body); i++ {
		c := body[i]
		if c != '\\' || i+1 == len(body) {
			if open > 0 {
				units = append(units, c)
				continue
			}
			for _, b := range []byte(string(c)) {
				units = append(units, rune(b))
			}
			continue
		}
		i++
		c = body[i]
		base, most := 16, map[rune]int{'x': 8, 'u': 4, 'U': 8}[c]
		if '0' <= c && c <= '7' {
			base, most = 8, 3
			i--
		}
		if most > 0 {
			c = 0
		} else if e, ok := escapes[byte(c)]; ok {
			c = e
		}
		for ; most > 0 && i+1 < len(body); most, i = most-1, i+1 {
			digit := strings.IndexRune("0123456789abcdef"[:base], body[i+1]|0x20)
			if digit < 0 {
				break
			}
			c = c*rune(base) + rune(digit)
		}
		units = append(units, c)
	}
	return units
}
