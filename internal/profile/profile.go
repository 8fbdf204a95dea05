// Package profile holds what is known before inference starts: the types and signatures of
// the platform's libraries, and whatever users declare.
//
// A declaration is what C can say of a function. An overlay adds the rest: polymorphism,
// purposes, sizes and format strings. docs/profiles.md gives its syntax.
//
// Later stages only look things up in a Profile. Package load builds one from files, with the codecs
// of internal/format; pack, archive, data and generate are the built-in declarations.
package profile

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/archive"
	"github.com/retyper/retyper/internal/profile/pack"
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
	Finds  *int   // the parameter that names the function whose address it returns, or nil
	Origin string // the pack that declares it; empty if a user does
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

// Profile answers questions by name: first from what users declared, then from the target's
// libraries. It is safe for concurrent use, and gives the same pointer for the same question.
type Profile struct {
	declared  *ctype.Program
	functions map[string]*ctype.Function
	types     map[string]*ctype.Type
	overlay   *Overlay // the users'
	standard  func() *Overlay

	mutex    sync.Mutex // guards the rest
	library  *archive.Library
	packs    []*pack.Pack
	ofPacks  Overlay
	answered map[string]*Function
	globals  map[string]*ctype.Global
}

// Function returns the function of that name or alias, or nil.
func (p *Profile) Function(name string) *Function {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	f := p.answered[name]
	if f == nil { // a pack may have been added since it was last asked for
		f = p.function(name)
		p.answered[name] = f
	}
	return f
}

func (p *Profile) function(name string) *Function {
	if declaration := p.native(name); declaration != nil {
		return &Function{Function: declaration, Origin: JNIPack}
	}
	names := p.spellings(name)
	declaration, origin := p.slot(name)
	for i := 0; i < len(names) && declaration == nil; i++ {
		if declaration = p.functions[names[i]]; declaration == nil {
			declaration, origin = p.library.Function(names[i])
		}
	}
	if declaration == nil {
		return nil
	}
	f := &Function{Function: new(*declaration), Origin: origin}
	f.Name = name
	// These variants have types of their own, and mean what the plain function means.
	plain := names[len(names)-1]
	for _, suffix := range []string{"_unlocked", "_time64", "64"} {
		plain = strings.TrimSuffix(plain, suffix)
	}
	for _, overlay := range []*Overlay{p.overlay, &p.ofPacks, p.standard()} {
		for _, name := range append(names, plain, strings.TrimLeft(plain, "_")) {
			if facts := overlay.facts[name]; facts != nil && facts.check(f.Type) == nil {
				f.Scheme, f.Format, f.Alloc, f.Spans, f.Finds = facts.Scheme, facts.Format, facts.Alloc, facts.Spans, facts.Finds
				f.NoReturn = f.NoReturn || facts.noReturn
				if origin != "" || overlay == p.overlay { // a user's prototype is pinned against all but the user's overlay
					f.Type = facts.generalise(f.Type)
				}
				return f
			}
		}
	}
	return f
}

// spellings returns name, then the names that it stands for with its decorations taken off.
func (p *Profile) spellings(name string) []string {
	names := []string{name}
	if p.declared.Target.OS == "windows" {
		name = strings.TrimPrefix(name, "__imp_")
		names = append(names, name)
	}
	// A symbol version, a stdcall byte count or one of Apple's variants: f@GLIBC_2.2, _f@8, f$INODE64.
	if i := strings.IndexAny(name, "@$"); i > 0 && name[0] != '?' {
		name = name[:i]
		if names = append(names, name); p.declared.Target.OS == "windows" {
			name = strings.TrimPrefix(name, "_")
		}
	}
	for _, prefix := range []string{"__isoc99_", "__isoc23_"} {
		name = strings.TrimPrefix(name, prefix)
	}
	names = append(names, name)
	if original := cmp.Or(p.overlay.aliases[name], p.ofPacks.aliases[name]); original != "" {
		names = append(names, original)
	}
	return slices.Compact(names)
}

// Global returns the variable of that name, or nil.
func (p *Profile) Global(name string) *ctype.Global {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	g := p.globals[name]
	if g == nil {
		g = p.library.Global(name)
		p.globals[name] = g
	}
	return g
}

// IsOfSystem reports whether the system library declares a name, and not only a pack or a user.
func (p *Profile) IsOfSystem(name string) bool { return pack.System(p.declared.Target).Declares(name) }

// Type returns the type that C spells as name, such as size_t or struct stat, or nil.
func (p *Profile) Type(name string) *ctype.Type {
	if t := p.types[name]; t != nil {
		return t
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.library.Type(name)
}

// Order returns the edges {sub, super} that the profile adds to the lattice.
func (p *Profile) Order() [][2]string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Concat(p.standard().order, p.ofPacks.order, p.overlay.order)
}

// Declared returns what users' files declared, with the warnings from reading them.
func (p *Profile) Declared() *ctype.Program { return p.declared }
