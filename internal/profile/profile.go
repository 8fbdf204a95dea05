// Package profile holds what is known before inference starts: the types and signatures of
// the platform's libraries, and whatever users declare.
package profile

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// Function is a known function: its C declaration, and what C cannot say about it.
type Function struct {
	*ctype.Function
	// Scheme holds relations beyond the C type. The base variable self is the function; a tag
	// or a built-in atom is a constant; any other name is existential.
	Scheme []constraint.Relation
	Format *Format // nil unless a format string describes its variadic arguments
	Alloc  []int   // the parameters whose product is the size of the result
	Spans  []Span
}

// Format says that a parameter is a format string, as for printf or, with Scan, for scanf.
type Format struct {
	Param int
	Scan  bool
}

// Span says that a pointer parameter covers as many bytes as the product of the Size parameters.
type Span struct {
	Pointer int
	Size    []int
}

// Profile answers questions by name. It is safe for concurrent use.
type Profile struct{ declared ctype.Program }

// Builtin returns the profile of a target's standard libraries.
func Builtin(t ctype.Target) *Profile { return &Profile{ctype.Program{Target: t}} }

// Function returns the function of that name or alias, or nil.
func (p *Profile) Function(name string) *Function { return nil }

// Global returns the variable of that name, or nil.
func (p *Profile) Global(name string) *ctype.Global { return nil }

// Type returns the type that C spells as name, such as size_t or struct stat, or nil.
func (p *Profile) Type(name string) *ctype.Type { return nil }

// Order returns the edges {sub, super} that the profile adds to the lattice.
func (p *Profile) Order() [][2]string { return nil }

// Declared returns what users' files declared.
func (p *Profile) Declared() *ctype.Program { return &p.declared }
