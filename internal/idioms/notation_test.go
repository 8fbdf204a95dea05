package idioms

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// want is one expectation. testdata/README.md describes the notation.
type want struct {
	line     int
	text     string
	targets  []string // patterns
	except   bool
	name     string // of the function or global
	typ      *pattern
	keywords []string // noreturn and calling conventions
	locals   []*pattern
	layouts  []layout
}

// pattern describes a set of types.
type pattern struct {
	form     string // "*", "[]", "()", "struct", "union", or a word such as int or FILE
	name     string // of a struct
	sign     string
	constant string // of a pointer: "const", "const?" or empty
	elem     *pattern
	count    int64
	parts    []*pattern // parameters, or the members of a union
	variadic bool
	tags     []string
}

// layout is what a struct must hold.
type layout struct {
	name   string
	size   int64 // 0 is any
	fields []field
}

type field struct {
	offset int64
	typ    *pattern
}

var (
	wantLine = regexp.MustCompile(`^// want(?: (on|except) ([^:]+))?: (.*)`)
	token    = regexp.MustCompile(`\(\*\)|\.\.\.|const\?|#?\w+|\S`)
	keywords = []string{"noreturn", "stdcall", "fastcall", "thiscall", "ms_abi", "sysv_abi", "thread"}
)

// parseWants reads the expectations of a C file.
func parseWants(source string, pointerSize int64) ([]want, error) {
	var wants []want
	for i, line := range strings.Split(source, "\n") {
		if line = strings.TrimSpace(line); !strings.HasPrefix(line, "// want") {
			continue
		}
		m := wantLine.FindStringSubmatch(line)
		if m == nil {
			return nil, fmt.Errorf(`line %d: expected "want:", "want on TARGETS:" or "want except TARGETS:"`, i+1)
		}
		p := parser{tokens: token.FindAllString(m[3], -1), pointerSize: pointerSize}
		w := p.want()
		if p.err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, p.err)
		}
		w.line, w.text, w.targets, w.except = i+1, m[3], strings.Fields(m[2]), m[1] != "on"
		wants = append(wants, w)
	}
	return wants, nil
}

func (w want) appliesTo(target string) bool {
	return w.except != slices.ContainsFunc(w.targets, func(glob string) bool {
		matched, _ := path.Match(glob, target)
		return matched
	})
}

type parser struct {
	tokens      []string
	pointerSize int64
	err         error
}

// fail drops the rest of the line, which ends every loop.
func (p *parser) fail(expected string) {
	if p.err == nil {
		p.err = fmt.Errorf("expected %s before %q", expected, strings.Join(p.tokens, " "))
	}
	p.tokens = nil
}

func (p *parser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.tokens[0]
}

// take consumes and returns the next token if it is one of the choices.
func (p *parser) take(choices ...string) string {
	next := p.peek()
	if !slices.Contains(choices, next) {
		return ""
	}
	p.tokens = p.tokens[1:]
	return next
}

func (p *parser) expect(s string) {
	if p.take(s) == "" {
		p.fail(s)
	}
}

func (p *parser) word() string {
	if p.peek() == "" || strings.ContainsAny(p.peek(), "(){}[]*;,:#.+") {
		p.fail("a name")
		return ""
	}
	return p.take(p.peek())
}

// list reads items up to and including the closing token.
func (p *parser) list(separator, closing string, item func()) {
	for item(); p.take(separator) != ""; {
		item()
	}
	p.expect(closing)
}

func (p *parser) types() (list []*pattern) {
	p.list(";", "}", func() { list = append(list, p.typ()) })
	return list
}

func (p *parser) want() (w want) {
	for slices.Contains(keywords, p.peek()) {
		w.keywords = append(w.keywords, p.word())
	}
	w.typ = p.typ()
	w.name = p.word()
	if p.take("(") != "" {
		w.typ = p.function(w.typ)
		if p.take("{") != "" {
			w.locals = p.types()
		}
	}
	for p.take(";") != "" {
		w.layouts = append(w.layouts, p.layout())
	}
	if p.peek() != "" {
		p.fail("the end of the line")
	}
	return w
}

func (p *parser) layout() (l layout) {
	p.expect("struct")
	l.name = p.word()
	if p.take("size") != "" {
		l.size = p.bytes()
	}
	p.expect("{")
	p.list(";", "}", func() {
		offset := p.bytes()
		p.expect(":")
		l.fields = append(l.fields, field{offset, p.typ()})
	})
	return l
}

// bytes reads a sum such as 2P+4.
func (p *parser) bytes() int64 {
	digits, pointers := strings.CutSuffix(p.peek(), "P")
	if pointers && digits == "" {
		digits = "1"
	}
	n, err := strconv.ParseInt(digits, 10, 64)
	if err != nil {
		p.fail("a number")
		return 0
	}
	p.take(p.peek())
	if pointers {
		n *= p.pointerSize
	}
	if p.take("+") != "" {
		n += p.bytes()
	}
	return n
}

func (p *parser) typ() *pattern {
	constant := p.take("const", "const?")
	t := &pattern{sign: p.take("signed", "unsigned"), form: p.word()}
	switch t.form {
	case "struct":
		t.name = p.word()
	case "union":
		p.expect("{")
		t.parts = p.types()
	}
	for {
		switch {
		case p.take("*") != "":
			t, constant = &pattern{form: "*", elem: t, constant: constant}, ""
		case p.take("(*)") != "":
			p.expect("(")
			t = &pattern{form: "*", elem: p.function(t), constant: "const?"}
		case p.take("[") != "":
			t = &pattern{form: "[]", elem: t}
			if p.peek() != "]" {
				t.count = p.bytes()
			}
			p.expect("]")
		case strings.HasPrefix(p.peek(), "#"):
			t.tags = append(t.tags, p.take(p.peek())[1:])
		default:
			if constant != "" {
				p.fail("* to go with const")
			}
			return t
		}
	}
}

// function reads the parameters that follow an opening parenthesis.
func (p *parser) function(result *pattern) *pattern {
	f := &pattern{form: "()", elem: result}
	p.list(",", ")", func() {
		if p.take("...") != "" {
			f.variadic = true
		} else if t := p.typ(); t.form != "void" {
			f.parts = append(f.parts, t)
		}
	})
	return f
}
