package csource

import (
	"fmt"

	"github.com/retyper/retyper/internal/ctype"
)

// parser reads the declarations of one translation unit. A mistake unwinds it by a panic
// with a *mistake, which attempt catches at the level of the declaration.
type parser struct {
	*reader
	tokens       []token // the last is endOfInput
	next         int
	braces       map[int]int // from each { to its }
	depth        int
	inParameters int  // how many parameter lists are open
	searched     int  // fields passed over in finding members
	inCondition  bool // of #if, where every number is 64 bits wide and every name is 0

	path        string
	typedefs    map[string]*ctype.Type
	tags        map[string]*ctype.Type
	implied     map[string]*ctype.Type // what a decompiler means by names that it does not define
	values      map[string]value       // enumerators, variables and functions
	functions   map[string]*ctype.Function
	globals     map[string]*ctype.Global
	transparent map[*ctype.Type]bool // unions that are passed as their first member
	defining    map[*ctype.Type]bool
	program     ctype.Program

	inSystem bool         // the current declaration is in a system header
	own      map[any]bool // the types, functions and variables that other files declare
	resolve  Resolver     // if set, it alone knows names
}

func (r *reader) newParser(path string, tokens []token) *parser {
	end := token{position: position{file: &path}}
	if len(tokens) > 0 {
		end.position = tokens[len(tokens)-1].position
	}
	return &parser{reader: r, path: path, tokens: append(tokens, end), braces: matchBraces(tokens),
		typedefs: map[string]*ctype.Type{}, tags: map[string]*ctype.Type{}, values: map[string]value{},
		implied: map[string]*ctype.Type{}, functions: map[string]*ctype.Function{}, globals: map[string]*ctype.Global{},
		transparent: map[*ctype.Type]bool{}, defining: map[*ctype.Type]bool{}, own: map[any]bool{}}
}

// mistake costs the parser one declaration, and the preprocessor the whole unit.
type mistake struct {
	at      position
	message string
}

func (m *mistake) Error() string { return m.at.String() + ": " + m.message }

func abort(at position, format string, args ...any) {
	panic(&mistake{at, fmt.Sprintf(format, args...)})
}

func (p *parser) fail(format string, args ...any) {
	panic(&mistake{p.peek().position, fmt.Sprintf(format, args...)})
}

// attempt runs f and returns the mistake that stopped it, if any.
func attempt(f func()) (err *mistake) {
	defer func() {
		if r := recover(); r != nil {
			var ok bool
			if err, ok = r.(*mistake); !ok {
				panic(r)
			}
		}
	}()
	f()
	return nil
}

func (p *parser) peek() token { return p.ahead(0) }

func (p *parser) ahead(n int) token { return p.tokens[min(p.next+n, len(p.tokens)-1)] }

func (p *parser) at(text string) bool { return p.tokens[p.next].text == text }

func (p *parser) take() token {
	t := p.peek()
	if t.kind == endOfInput {
		p.fail("the input ends too soon")
	}
	p.next++
	return t
}

func (p *parser) accept(text string) bool {
	if !p.at(text) {
		return false
	}
	p.next = min(p.next+1, len(p.tokens)-1)
	return true
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.fail("expected %s, found %s", describe(text), describe(p.peek().text))
	}
}

func (p *parser) name() string {
	if p.peek().kind != identifier {
		p.fail("expected a name, found %s", describe(p.peek().text))
	}
	return p.take().text
}

func describe(text string) string {
	if text == "" {
		return "the end"
	}
	return fmt.Sprintf("%.60q", text)
}

// descend guards a recursive rule, which must call the result when it is done.
func (p *parser) descend() func() {
	if p.depth >= maxNesting {
		p.fail("it is nested deeper than the limit of %d", maxNesting)
	}
	p.depth++
	return func() { p.depth-- }
}

// skipToken passes one token, or a whole bracketed group.
func (p *parser) skipToken() {
	for depth := 0; ; {
		if end, ok := p.braces[p.next]; ok {
			p.next = end + 1
		} else if p.at(";") || p.at("}") || p.at("{") {
			p.fail("unexpected %s", describe(p.peek().text))
		} else if t := p.take().text; t == "(" || t == "[" {
			depth++
		} else if t == ")" || t == "]" {
			depth--
		}
		if depth <= 0 {
			return
		}
	}
}

func matchBraces(tokens []token) map[int]int {
	braces := map[int]int{}
	var open []int
	for i, t := range tokens {
		if t.text == "{" {
			open = append(open, i)
		} else if n := len(open); t.text == "}" && n > 0 {
			braces[open[n-1]], open = i, open[:n-1]
		}
	}
	return braces
}

// skipDeclaration passes the declaration that starts here, whatever it holds.
func (p *parser) skipDeclaration() {
	isType := false // braces hold members or a value, so the declaration goes on after them
	for p.peek().kind != endOfInput {
		if end, ok := p.braces[p.next]; ok {
			if p.next = end + 1; !isType {
				return
			}
			continue
		}
		switch t := p.take(); t.text {
		case ";", "}":
			return
		case "struct", "union", "enum", "=":
			isType = true
		case "__attribute__", "__declspec":
			_ = attempt(p.skipToken) // an open parenthesis ends with the declaration
		case "(":
			isType = false
		}
	}
}
