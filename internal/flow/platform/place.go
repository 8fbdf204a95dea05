package platform

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// place is a word of memory that can hold a fact.
type place struct {
	kind placeKind
	at   int64
}

type placeKind uint8

const (
	elsewhere   placeKind = iota
	inFrame               // at is its offset
	inGlobal              // at is its address
	behindParam           // at is the location of the parameter that points to it
)

// placeOf returns the place that a load or a store accesses.
func placeOf(p *model.Program, f *model.Function, access *model.Node) place {
	switch {
	case access.Attr&model.InFrame != 0:
		return place{inFrame, access.Imm}
	case access.B != model.Undefined:
		return place{}
	case access.A == model.Undefined:
		return globalAt(p, access.Imm)
	}
	return placeBehind(p, f, access.A, access.Imm)
}

// placeBehind returns the place at an offset from a pointer.
func placeBehind(p *model.Program, f *model.Function, pointer model.Value, offset int64) place {
	switch n := &f.Nodes[f.Source(pointer, 0)]; {
	case n.Op == model.Frame:
		return place{inFrame, n.Imm + offset}
	case n.Op == ir.Address, n.Op == ir.Const:
		return globalAt(p, n.Imm+offset)
	case n.Op == model.Entry && offset == 0:
		return place{behindParam, n.Imm}
	}
	return place{}
}

func globalAt(p *model.Program, addr int64) place {
	if !p.Image.HoldsData(p.Wrap(addr)) {
		return place{}
	}
	return place{inGlobal, int64(p.Wrap(addr))}
}
