package platform

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// place is a word of memory that can hold a fact.
type place struct {
	kind placeKind
	at   int64
	base model.Value
	// isPrivate keeps what is put there from the callers of the function.
	isPrivate bool
}

type placeKind uint8

const (
	elsewhere placeKind = iota
	inFrame             // at is its offset
	inGlobal            // at is its address
	inObject            // at is its offset from base
)

// placeOf returns the place that a load or a store accesses.
func placeOf(p *model.Program, f *model.Function, access *model.Node) place {
	switch {
	case access.Attr&model.InFrame != 0:
		return place{kind: inFrame, at: access.Imm}
	case access.B != model.Undefined:
		return place{}
	case access.A == model.Undefined:
		return globalAt(p, access.Imm)
	}
	return placeBehind(p, f, access.A, access.Imm)
}

// placeBehind returns the place at an offset from a pointer.
func placeBehind(p *model.Program, f *model.Function, pointer model.Value, offset int64) place {
	base := f.Source(pointer, 0)
	if n := &f.Nodes[base]; (n.Op == ir.Add || n.Op == ir.Lea) && n.Attr&model.Immediate != 0 {
		base, offset = f.Source(n.A, 0), offset+n.Imm
	}
	switch n := &f.Nodes[base]; {
	case base == model.Undefined:
		return place{}
	case n.Op == model.Frame:
		return place{kind: inFrame, at: n.Imm + offset}
	case n.Op == ir.Address, n.Op == ir.Const:
		return globalAt(p, n.Imm+offset)
	}
	return place{kind: inObject, at: offset, base: base}
}

func globalAt(p *model.Program, addr int64) place {
	if !p.Image.HoldsData(p.Wrap(addr)) {
		return place{}
	}
	return place{kind: inGlobal, at: int64(p.Wrap(addr))}
}
