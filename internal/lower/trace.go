package lower

import (
	"context"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/solve"
)

// Trace says what became of each term. Only explanations need it.
type Trace struct {
	Terms   [][]Placed // by procedure and term; empty for an import whose type is known
	Structs []string   // by object: the name of its struct, or empty
	Atoms   []Claim    // by atom
}

// Placed is the fate of a term. Terms of one Cell have one type, and those of one Object point
// to one type. A field lies at Offset in the object Owner. Zero is none of these.
type Placed struct{ Cell, Object, Owner, Offset int32 }

// Claim is what an atom says of a type.
type Claim struct {
	Kind ctype.Kind // Pointer, Int, Char, Float, or Void for nothing
	Sign ctype.Sign
}

// Retrace lowers a program again, and reports how.
func Retrace(ctx context.Context, p *constraint.Program, s *solve.Solution, known *profile.Profile, pool parallel.Pool) (*Trace, error) {
	l := newLowerer(ctx, p, s, known, pool)
	l.trace = &Trace{Terms: make([][]Placed, len(p.Procedures))}
	if err := l.link(); err != nil {
		return nil, err
	}
	e := l.newEmitter()
	if e.emit(); l.err != nil {
		return nil, l.err
	}
	for _, terms := range l.trace.Terms {
		for i := range terms {
			t := &terms[i]
			t.Cell, t.Object, t.Owner = int32(l.find(cellID(t.Cell))), int32(l.objectOf(cellID(t.Cell))), int32(l.findObject(objectID(t.Owner)))
			if o := &l.objects[t.Owner]; o.folded {
				t.Offset = modulo(t.Offset, o.stride)
			}
		}
	}
	l.trace.Structs = make([]string, len(l.objects))
	for id, t := range e.targets {
		if t != nil && t.Underlying().IsRecord() {
			l.trace.Structs[id] = t.Underlying().Name
		}
	}
	for _, m := range l.ofAtom {
		var c Claim
		for t, kind := range [traits]ctype.Kind{pointer: ctype.Pointer, integer: ctype.Int, float: ctype.Float, character: ctype.Char} {
			if m.traits&(1<<t) != 0 && kind != ctype.Void {
				c.Kind = kind
			}
		}
		if m.traits&(1<<signed) != 0 {
			c.Sign = ctype.Signed
		} else if m.traits&(1<<unsigned) != 0 {
			c.Sign = ctype.Unsigned
		}
		l.trace.Atoms = append(l.trace.Atoms, c)
	}
	return l.trace, nil
}

func (t *Trace) record(s *scope) {
	placed := make([]Placed, len(s.terms))
	for i, info := range s.terms {
		placed[i] = Placed{Cell: int32(info.cell), Owner: int32(info.object), Offset: info.member.offset}
	}
	t.Terms[s.index] = placed
}

func (t *Trace) relocate(procedure int32, r relocation) {
	for i := range t.Terms[procedure] {
		p := &t.Terms[procedure][i]
		p.Cell, p.Owner = int32(r.cell(cellID(p.Cell))), int32(r.object(objectID(p.Owner)))
	}
}
