package lower

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

// Simplify puts a plainer type of the same size in place of each that has less than some
// confidence. The confidence stays, as a sign of why.
func Simplify(p *ctype.Program, least ctype.Confidence) {
	if least <= ctype.Low {
		return
	}
	s := simplifier{void: &ctype.Type{Kind: ctype.Void}, made: map[plainKey]*ctype.Type{}}
	replace := func(t **ctype.Type, c ctype.Confidence) {
		if c != ctype.Unstated && c < least {
			*t = s.plainer(*t)
		}
	}
	for _, t := range link.Reached(p) {
		for i := range t.Fields {
			if f := &t.Fields[i]; f.BitSize == 0 {
				replace(&f.Type, f.Confidence)
			}
		}
	}
	for _, f := range p.Functions {
		replace(&f.Type.Elem, f.ReturnConfidence)
		for i := range f.Type.Params {
			replace(&f.Type.Params[i].Type, f.Type.Params[i].Confidence)
		}
	}
	for _, g := range p.Globals {
		replace(&g.Type, g.Confidence)
	}
}

type plainKey struct {
	kind    ctype.Kind
	size    int64
	isConst bool
}

type simplifier struct {
	void *ctype.Type
	made map[plainKey]*ctype.Type
}

// plainer returns void * for a pointer, and an integer of no sign for any integer. An array keeps
// its length. The rest keep their types, which decide where they are passed.
func (s *simplifier) plainer(t *ctype.Type) *ctype.Type {
	u := t.Underlying()
	key := plainKey{kind: ctype.Int, size: u.Size}
	switch u.Kind {
	case ctype.Array:
		return arrayOf(s.plainer(u.Elem), u.Count)
	case ctype.Pointer:
		key.kind, key.isConst = ctype.Pointer, u.Const
	case ctype.Int, ctype.Char, ctype.Bool, ctype.Enum:
	default:
		return t
	}
	if s.made[key] == nil {
		s.made[key] = &ctype.Type{Kind: key.kind, Size: key.size, Const: key.isConst}
		if key.kind == ctype.Pointer {
			s.made[key].Elem = s.void
		}
	}
	return s.made[key]
}
