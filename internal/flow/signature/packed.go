package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// System V passes two floats of a struct in one register. They show when the code takes the high
// one out, or puts the two together:
//
//	shufps xmm0, xmm0, 0x55; addss xmm0, xmm2
//	unpcklps xmm0, xmm3; ret

// findPacked marks the parameters and results of a function that hold two floats.
func (s *finder) findPacked(f *model.Function) {
	if f.Known != nil || f.Whole || !f.Machine.PacksFloats {
		return
	}
	for i := range f.Params {
		p := &f.Params[i]
		if p.Float && p.Size == 8 {
			p.Packed = usesHighFloat(f, p.Value) ||
				slices.ContainsFunc(someCallers(f), func(c model.Caller) bool { return s.packsFloats(c.From, c.Call.In(p.Loc)) })
		}
	}
	for i := range f.Results {
		r := &f.Results[i]
		if r.Float && r.Size == 8 {
			packs := func(e model.Exit) bool { return s.packsFloats(f, e.In(r.Loc)) }
			unpacks := func(c model.Caller) bool { return usesHighFloat(c.From, model.Find(c.Call.Results, r.Loc)) }
			r.Packed = slices.ContainsFunc(f.Exits, packs) || slices.ContainsFunc(someCallers(f), unpacks)
		}
	}
}

// usesHighFloat reports whether the high half of a value is an operand of single-precision arithmetic.
func usesHighFloat(f *model.Function, v model.Value) bool {
	isHighHalf := func(operand model.Value) bool {
		n := lowHalf(f, operand)
		return n.Op == ir.Shr && n.Attr&model.Immediate != 0 && n.Imm == 32 && f.Source(n.A, 8) == v
	}
	const nearby = 512 // nodes, so that a function with many calls stays linear
	return v != model.Undefined && slices.ContainsFunc(f.Nodes[v:min(len(f.Nodes), int(v)+nearby)], func(n model.Node) bool {
		if n.IsOnSingles() {
			return n.Need != 0 && (f.Source(n.A, 8) == v || f.Source(n.B, 8) == v)
		}
		return n.Need != 0 && readsSingle(&n) && (isHighHalf(n.A) || isHighHalf(n.B))
	})
}

// lowHalf returns the node that computes the low four bytes of a value.
func lowHalf(f *model.Function, v model.Value) *model.Node {
	n := &f.Nodes[f.Source(v, 4)]
	if n.Op == ir.Pack {
		return &f.Nodes[f.Source(n.A, 4)]
	}
	return n
}

func readsSingle(n *model.Node) bool {
	switch isFloat := n.Attr&ir.Float != 0; {
	case n.Op == ir.FloatOp, n.Op == ir.Compare && isFloat:
		return n.Size == 4
	case n.Op == ir.ToInt, n.Op == ir.ToFloat && isFloat:
		return n.From == 4
	}
	return false
}

// packsFloats reports whether a value is put together from a computed float and another half.
func (s *finder) packsFloats(f *model.Function, v model.Value) (packs bool) {
	isSingle := func(half model.Value) bool {
		n := lowHalf(f, half)
		return (n.Op == ir.FloatOp || n.Op == ir.ToFloat) && n.Size == 4
	}
	s.leaves(f, f.Source(v, 8), func(leaf model.Value) {
		n := &f.Nodes[f.Source(leaf, 8)]
		joins := n.Op == ir.Pack && n.Size == 8 && (isSingle(n.A) || isSingle(n.B))
		packs = packs || joins || n.IsOnSingles()
	})
	return packs
}
