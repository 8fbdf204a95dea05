// Package msvc reads the names that Visual C++ mangles.
//
// It spells them as the Itanium demangler does, so that one style serves every binary: with no
// access, calling convention or result, and no class or struct before a type's name.
package msvc

import "strings"

// Back references let a short name stand for an enormous one, so the text is bounded as it is made.
const (
	maxMangled = 1 << 11
	maxText    = 1 << 12
	maxDepth   = 1 << 7
)

// Symbol is what a mangled name says.
type Symbol struct {
	Text  string // such as "Shape::contains(int, int) const"
	Scope string // the class or namespace around it, or empty
	Name  string // the last part of the name, such as "contains" or "operator=="
	Role  Role

	// The rest is for functions only.

	Function *Function
	Member   bool // Scope is a class
	Thunk    bool // it adjusts this and goes on to the function that it names
}

// Role tells the functions that have no ordinary name.
type Role uint8

// The roles.
const (
	Ordinary Role = iota // its name is an identifier
	Operator             // an operator, or a helper that the compiler makes
	Constructor
	Destructor
	DeletingDestructor
	conversion
)

// Function is the type of a function.
type Function struct {
	Convention string // such as cdecl or thiscall
	Result     *Type  // nil for a constructor or a destructor
	Params     []*Type
	Variadic   bool
	HasThis    bool
	Const      bool // this points to const

	suffix string // the qualifiers after the parameters
}

// Kind is a kind of Type.
type Kind uint8

// The kinds.
const (
	Other   Kind = iota // an array, a function, or a pointer to a member
	Builtin             // Name is as in C, such as "unsigned long"
	Class               // a class, a struct or a union
	Enum
	Pointer // or a reference
)

// Type is the type of a parameter or a result.
type Type struct {
	Kind  Kind
	Name  string
	Const bool
	Elem  *Type // what a Pointer points to

	// A declarator goes between left and right, as in "int (*" and ")[4]".
	left, right string
	grouped     bool // left has opened the parenthesis that a declarator needs
}

func (t *Type) String() string { return t.left + t.right }

// Parse reads a symbol. It returns nil for one that is malformed, too long, or of a kind that names
// neither a function, a variable nor a vtable.
func Parse(symbol string) *Symbol {
	return parse(symbol, (*parser).symbol)
}

// ClassName spells the name in a type descriptor, such as ".?AVShape@@". It returns "" if it cannot.
func ClassName(descriptor string) string {
	t := parse(descriptor, func(p *parser) *Type {
		p.expect(".?A")
		return p.typ()
	})
	if t == nil || t.Kind != Class {
		return ""
	}
	return t.Name
}

func parse[T any](text string, read func(*parser) *T) *T {
	if len(text) > maxMangled {
		return nil
	}
	p := &parser{rest: text}
	if result := read(p); !p.failed && p.rest == "" {
		return result
	}
	return nil
}

// parser reads one name. Once it has failed it has no input left, so every loop ends.
type parser struct {
	rest   string
	failed bool
	depth  int
	references
}

// references are what the digits stand for: the first ten names, and the first ten parameter types.
type references struct {
	names []string
	types []*Type
}

const maxReferences = 10

func (p *parser) fail() { p.rest, p.failed = "", true }

func (p *parser) eat(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

func (p *parser) expect(prefix string) {
	if !p.eat(prefix) {
		p.fail()
	}
}

// until reports whether a list goes on, and consumes its terminator if not.
func (p *parser) until(end string) bool {
	if p.rest == "" {
		p.fail()
	}
	return !p.failed && !p.eat(end)
}

func (p *parser) next() byte {
	if p.rest == "" {
		p.fail()
		return 0
	}
	c := p.rest[0]
	p.rest = p.rest[1:]
	return c
}

func (p *parser) digit() (n int, ok bool) {
	if p.rest == "" || p.rest[0] < '0' || p.rest[0] > '9' {
		return 0, false
	}
	return int(p.next() - '0'), true
}

// number reads a digit for 1 to 10, or hexadecimal in the letters A to P up to an @.
func (p *parser) number() (n int64) {
	sign := int64(1)
	if p.eat("?") {
		sign = -1
	}
	if d, ok := p.digit(); ok {
		return sign * int64(d+1)
	}
	for p.until("@") {
		c := p.next()
		if c < 'A' || c > 'P' {
			p.fail()
		}
		n = n<<4 | int64(c-'A')
	}
	return sign * n
}

// bounded returns text that is within the limit.
func (p *parser) bounded(text string) string {
	if len(text) > maxText {
		p.fail()
		return ""
	}
	return text
}

// nest counts a level of recursion. The caller defers what it returns.
func (p *parser) nest() (leave func()) {
	if p.depth++; p.depth > maxDepth {
		p.fail()
	}
	return func() { p.depth-- }
}
