package constraint

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits of the text, far above what a compiler produces.
const (
	maxLabels  = 4096 // of one derived type variable
	maxFormals = 4096 // the N of in_N and out_N stays below this
)

// scanner reads the tokens of one line. After the first error it reads nothing more, and pos
// stays where the error is.
type scanner struct {
	line string
	pos  int
	err  error

	labels []Label // backs the paths of the line, so that the next line can reuse it
}

func (s *scanner) reset(line string) { *s = scanner{line: line, labels: s.labels[:0]} }

// spelling is a path as it stood in a line.
type spelling struct {
	Path
	pos    int
	quoted bool
}

// isBlank reports whether a name, unquoted, stands for no information.
func isBlank(name string) bool {
	return name == "null" || name == "⊤" || name == "⊥" || name == "┬" || name == "┴"
}

func (p spelling) blank() bool { return !p.quoted && isBlank(p.Base) }

func (s *scanner) failAt(pos int, format string, args ...any) {
	if s.err == nil {
		s.pos, s.err = pos, fmt.Errorf(format, args...)
		s.line = s.line[:pos]
	}
}

func (s *scanner) expected(what string) {
	found := "the end of the line"
	if words := strings.Fields(s.rest()); len(words) > 0 {
		found = fmt.Sprintf("%.40q", words[0])
	}
	s.failAt(s.pos, "expected %s, found %s", what, found)
}

// column counts characters, from 1.
func (s *scanner) column() int { return 1 + utf8.RuneCountInString(s.line[:s.pos]) }

func (s *scanner) rest() string { return s.line[s.pos:] }

func (s *scanner) skipSpace() {
	for s.pos < len(s.line) && s.line[s.pos] == ' ' {
		s.pos++
	}
	if s.pos < len(s.line) && (s.line[s.pos] < ' ' || s.line[s.pos] >= utf8.RuneSelf && !strings.HasPrefix(s.rest(), "⊑")) {
		s.pos = len(s.line) - len(strings.TrimLeftFunc(s.rest(), unicode.IsSpace))
	}
}

// next consumes token if it comes next, after any spaces.
func (s *scanner) next(token string) bool {
	s.skipSpace()
	return s.take(token)
}

// take consumes token if it comes next.
func (s *scanner) take(token string) bool {
	ok := strings.HasPrefix(s.rest(), token)
	if ok {
		s.pos += len(token)
	}
	return ok
}

func (s *scanner) need(token string) {
	if !s.next(token) {
		s.expected(strconv.Quote(token))
	}
}

// done reports whether nothing but a comment is left.
func (s *scanner) done() bool {
	s.skipSpace()
	return s.pos == len(s.line) || strings.HasPrefix(s.rest(), "//")
}

func (s *scanner) end() {
	if !s.done() {
		s.expected("the end of the line")
	}
}

func (s *scanner) takeOperator() bool {
	s.skipSpace()
	return s.take("⊑") || s.take("<=") || s.take("<:")
}

func (s *scanner) operator() {
	if !s.takeOperator() {
		s.expected("⊑, <= or <:")
	}
}

// name reads a quoted string, or a run of characters up to a space or punctuation.
func (s *scanner) name() string {
	s.skipSpace()
	rest := s.rest()
	if strings.HasPrefix(rest, `"`) {
		quoted, err := strconv.QuotedPrefix(rest)
		if err != nil {
			s.failAt(s.pos, "quoted name is not closed, or has a bad escape")
			return ""
		}
		s.pos += len(quoted)
		name, _ := strconv.Unquote(quoted) // QuotedPrefix has checked it
		return name
	}
	n := bareLength(rest)
	if n == 0 {
		s.expected("a name")
	}
	s.pos += n
	return rest[:n]
}

func bareLength(text string) int {
	for i, r := range text {
		if r > '<' && r < utf8.RuneSelf || '0' <= r && r <= '9' {
			continue
		}
		var next byte
		if i+1 < len(text) {
			next = text[i+1]
		}
		switch r {
		case '.', ',', ';', '(', ')', '⊑', '∧', '∨':
			return i
		case '+', '-':
			if i == 0 || isDigit(next) {
				return i
			}
		case '<':
			if next == '=' || next == ':' {
				return i
			}
		case '/':
			if next == '/' {
				return i
			}
		default:
			if unicode.IsSpace(r) {
				return i
			}
		}
	}
	return len(text)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func (s *scanner) path() spelling {
	s.skipSpace()
	p := spelling{pos: s.pos, quoted: strings.HasPrefix(s.rest(), `"`)}
	p.Base = s.name()
	p.Labels = s.labelRun()
	return p
}

func (s *scanner) labelRun() []Label {
	start := len(s.labels)
	for s.take(".") {
		if len(s.labels)-start == maxLabels {
			s.failAt(s.pos, "a variable has more than %d labels, which is the limit", maxLabels)
		}
		s.labels = append(s.labels, s.label())
	}
	if len(s.labels) == start {
		return nil
	}
	return slices.Clip(s.labels[start:])
}

func (s *scanner) label() Label {
	switch {
	case s.take("load"):
		return Label{Kind: Load}
	case s.take("store"):
		return Label{Kind: Store}
	case s.take("in_"):
		return Label{Kind: In, Offset: int32(s.integer(0, maxFormals-1))}
	case s.take("out_"):
		return Label{Kind: Out, Offset: int32(s.integer(0, maxFormals-1))}
	case s.take("out"):
		return Label{Kind: Out}
	case s.take("σ"):
		l := Label{Kind: Field, Size: s.int32(0)}
		s.need("@")
		l.Offset = s.int32(math.MinInt32)
		switch {
		case s.take("*[nobound]"):
			l.Count = NoBound
		case s.take("*[nullterm]"):
			l.Count = NullTerm
		case s.take("*["):
			l.Count = s.int32(0)
			s.need("]")
		}
		// The Ghidra plugin gives the length of a declared array without brackets.
		for s.take("*") {
			if count := s.int32(math.MinInt32); l.Count == 0 {
				l.Count = max(count, NoBound)
			}
		}
		return l
	}
	s.expected("a label (load, store, in_N, out or σN@K)")
	return Label{}
}

func (s *scanner) int32(least int64) int32 { return int32(s.integer(least, math.MaxInt32)) }

// integer reads a decimal number, which may have a sign.
func (s *scanner) integer(least, most int64) int64 {
	rest, n := s.rest(), 0
	if strings.HasPrefix(rest, "-") || strings.HasPrefix(rest, "+") {
		n++
	}
	for n < len(rest) && isDigit(rest[n]) {
		n++
	}
	if n == 0 || !isDigit(rest[n-1]) {
		s.expected("a number")
		return 0
	}
	value, err := strconv.ParseInt(rest[:n], 10, 64)
	if err != nil || value < least || value > most {
		s.failAt(s.pos, "number must be from %d to %d", least, most)
		return 0
	}
	s.pos += n
	return value
}
