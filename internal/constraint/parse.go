package constraint

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/textfile"
)

// The first line of the text.
const (
	versionKeyword = "retyper-constraints"
	version        = 1
)

// maxSupertypes bounds the atoms above any one atom, since the lattice searches them in turn.
const maxSupertypes = 128

// Parse reads constraint text or the Ghidra provider's JSON, whichever data holds; both are
// described in docs/constraints.md. An error in them begins with name, a line and a column.
func Parse[Data string | []byte](ctx context.Context, name string, data Data, pool parallel.Pool) (*Program, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if start := strings.TrimSpace(text); strings.HasPrefix(start, "{") || strings.HasPrefix(start, "[") {
		return parseProvider(ctx, source{name, text})
	}
	return parseText(ctx, source{name, text}, pool, sectionBytes)
}

// source is a file being read.
type source struct{ file, text string }

// errorAt places an error at a byte offset.
func (f source) errorAt(offset int, format string, args ...any) error {
	before := f.text[:min(max(offset, 0), len(f.text))]
	column := 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	return fmt.Errorf("%s:%d:%d: %w", f.file, 1+strings.Count(before, "\n"), column, fmt.Errorf(format, args...))
}

// parser reads native text. Its sections are read in parallel, apart from the lines that concern
// the whole program. Names may be used before they are declared, so it decides what they mean
// only at the end.
type parser struct {
	source
	scanner
	lineStart  int // offset of the current line
	statements int
	program    *Program
	symbols    map[string]Var // what the name of each procedure and global means in a scope
	ordered    []orderedAtom
	classes    map[string]int32
	scopes     []*scope
}

// orderedAtom is an atom that the text gives supertypes, and where.
type orderedAtom struct {
	atom   Atom
	offset int
}

func parseText(ctx context.Context, f source, pool parallel.Pool, size int) (*Program, error) {
	p := &parser{source: f, symbols: map[string]Var{}, classes: map[string]int32{}, program: &Program{
		Target:  ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8},
		Lattice: NewLattice(),
	}}
	starts := cutSections(f.text, size)
	reading, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	err := parallel.Stream(reading, pool, "parse", len(starts)-1,
		func(i int, s *section) { s.read(reading, f, starts[i], starts[i+1]) },
		func(_ int, s *section) {
			if err := p.include(s); err != nil {
				fail(err)
			}
		})
	if err != nil {
		return nil, cmp.Or(ctx.Err(), context.Cause(reading), err)
	}
	if p.statements == 0 {
		return nil, fmt.Errorf("%s: the file is empty: it holds no constraints", f.file)
	}
	if err := p.checkLattice(); err != nil {
		return nil, err
	}
	if err := p.resolve(); err != nil {
		return nil, err
	}
	return p.program, nil
}

// include adds the next section to the program, and returns its first error.
func (p *parser) include(s *section) error {
	for _, l := range s.deferred {
		p.reset(l.text)
		if p.lineStart = l.start; l.procedure != nil {
			p.path()
			p.skipSpace()
			p.symbol(Var{Kind: Instance, Ref: int32(len(p.program.Procedures))})
			p.program.Procedures = append(p.program.Procedures, l.procedure)
		} else {
			p.statement()
			p.end()
		}
		if p.err != nil {
			return p.errorAt(p.lineStart+p.pos, "%w", p.err)
		}
	}
	if s.err != nil {
		return p.errorAt(s.lineStart+s.pos, "%w", s.err)
	}
	p.scopes, p.statements = append(p.scopes, s.scopes...), p.statements+s.statements
	return nil
}

// programKeywords begin the lines that statement reads.
var programKeywords = [...]string{versionKeyword, "target", "lattice", "atom", "class", "base", "vtable", "global"}

func (p *parser) statement() {
	first, _ := p.opening()
	switch keyword := first.Base; keyword {
	case versionKeyword:
		pos := p.pos
		if v := p.int32(0); v != version {
			p.failAt(pos, "this is version %d of the constraint text, and only version %d can be read", v, version)
		}
	case "target":
		p.target()
	case "lattice":
		p.lattice(first.pos)
	case "atom":
		p.atom()
	case "class", "base", "vtable":
		p.classStatement(keyword, first.pos)
	case "global":
		g := Global{Name: p.symbol(Var{Kind: Shared, Ref: int32(len(p.program.Globals))})}
		p.attributes(g.attributes())
		p.program.Globals = append(p.program.Globals, g)
	}
}

func (p *parser) target() {
	pos, t := p.pos, ctype.Target{}
	p.attributes(targetAttributes(&t, &p.program.Packs))
	if t.PointerSize == 0 {
		t.PointerSize = 8
		if named, ok := ctype.TargetNamed(t.Arch); ok {
			t.PointerSize = named.PointerSize
		}
	}
	if t.PointerSize != 4 && t.PointerSize != 8 {
		p.failAt(pos, "a pointer has 4 or 8 bytes, not %d", t.PointerSize)
	}
	p.program.Target = t
}

func (p *parser) lattice(pos int) {
	switch {
	case p.ordered != nil || p.program.Lattice.Len() > int(builtinAtoms):
		p.failAt(pos, "the lattice line must come before the first atom line")
	case p.take("standard"):
		p.program.Lattice = NewLattice()
	case p.take("provider"):
		p.program.Lattice = NewProviderLattice()
	default:
		p.expected("standard or provider")
	}
}

func (p *parser) atom() {
	l, pos := p.program.Lattice, p.pos
	a := l.Intern(p.name())
	for more := p.takeOperator(); more; more = p.next(",") {
		// Order would search the lattice for a cycle before checkLattice has bounded its height.
		if super := l.Intern(p.name()); len(l.parents[a]) <= maxSupertypes && !slices.Contains(l.parents[a], super) {
			l.parents[a] = append(l.parents[a], super)
			p.ordered = append(p.ordered, orderedAtom{a, p.lineStart + pos})
		}
	}
}

// checkLattice refuses cycles and excessive height, at the last line that could be the cause.
func (p *parser) checkLattice() error {
	l := p.program.Lattice
	checked, seen := make([]bool, l.Len()), make([]bool, l.Len())
	var above []Atom
	for _, o := range slices.Backward(p.ordered) {
		if checked[o.atom] {
			continue
		}
		checked[o.atom], above = true, append(above[:0], o.atom)
		for i := 0; i < len(above); i++ {
			for _, parent := range l.parents[above[i]] {
				switch {
				case parent == o.atom:
					return p.errorAt(o.offset, "atom %s is a subtype of itself", spell(l.Name(o.atom)))
				case seen[parent]:
				case len(above) > maxSupertypes:
					return p.errorAt(o.offset, "atom %s has more than %d supertypes, which is the limit", spell(l.Name(o.atom)), maxSupertypes)
				default:
					seen[parent], above = true, append(above, parent)
				}
			}
		}
		for _, a := range above {
			seen[a] = false
		}
	}
	return nil
}

// symbol reads and records the name of a new procedure or global.
func (p *parser) symbol(meaning Var) string {
	pos := p.pos
	name := p.name()
	if _, taken := p.symbols[name]; taken {
		p.failAt(pos, "%s is already the name of a function or a global", spell(name))
	}
	p.symbols[name] = meaning
	return name
}
