package generate

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
)

// bitField is a run of the bits of a field, counted from its lowest.
type bitField struct {
	first, width int32
	signed       bool
}

// movedBits is a value that is a run of the bits of a load, and no more. They start at bit at.
type movedBits struct {
	bitField
	load flow.Value
	at   int32
}

// keep drops the bits that lie outside a range of the value.
func (m movedBits) keep(low, high int32) movedBits {
	low, high = max(low, m.at), min(high, m.at+m.width)
	m.first, m.width, m.at = m.first+low-m.at, high-low, low
	return m
}

// runOf returns the bits that a mask of some size sets, if they are one run.
func runOf(mask int64, size uint8) (run bitField, ok bool) {
	set := uint64(mask) & allBits(size)
	run = bitField{first: int32(bits.TrailingZeros64(set)), width: int32(bits.OnesCount64(set))}
	return run, set != 0 && int32(bits.Len64(set)) == run.first+run.width
}

func selectsBits(n *flow.Node) bool {
	return (n.Op == ir.And || n.Op == ir.Shr || n.Op == ir.Shl) && n.Attr&flow.Immediate != 0
}

// bitsOf follows shifts and masks back to a load. The width is not positive if there is none.
func (g *generator) bitsOf(v flow.Value, depth int) (m movedBits) {
	const deepest = 5
	n := &g.f.Nodes[v]
	if n.Op == ir.Load && n.B == flow.Undefined && n.Size <= 8 {
		return movedBits{bitField{width: 8 * int32(n.Size)}, v, 0}
	}
	if n.Op == ir.Insert && depth < deepest { // as by shr al, 4
		return g.bitsOf(n.B, depth+1).keep(0, 8*int32(n.From))
	}
	passesOn := n.Op == ir.Copy || n.Op == ir.Extend
	if v == flow.Undefined || depth == deepest || !passesOn && !selectsBits(n) {
		return m
	}
	m = g.bitsOf(n.A, depth+1)
	switch run, isRun := runOf(n.Imm, n.Size); {
	case n.Op == ir.Extend:
		return m.keep(0, 8*int32(n.From))
	case n.Op == ir.And && !isRun:
		return movedBits{}
	case n.Op == ir.And:
		return m.keep(run.first, run.first+run.width)
	case n.Op == ir.Shl:
		m.at += int32(n.Imm & 63)
	case n.Op == ir.Shr:
		m = m.keep(0, 8*int32(n.Size))
		m.at -= int32(n.Imm & 63)
	}
	return m.keep(0, 8*int32(n.Size))
}

// findBitFields finds the runs of bits that are taken out of a field, and those that are replaced.
//
//	n = p->unit >> 4 & 7;
//	p->unit = p->unit & ~0x70 | n << 4;
func (g *generator) findBitFields() {
	g.bitFields = nil
	add := func(access flow.Value, b bitField) {
		isWholeBytes := b.first%8 == 0 && b.width%8 == 0
		if g.bitFields == nil {
			g.bitFields = map[flow.Value][]bitField{}
		}
		// The last of several steps selects part of what the earlier ones did.
		list := slices.DeleteFunc(g.bitFields[access], func(wider bitField) bool {
			return wider.first <= b.first && b.first+b.width <= wider.first+wider.width
		})
		if !isWholeBytes {
			list = append(list, b)
		}
		g.bitFields[access] = list
	}
	for i := range g.f.Nodes {
		switch n, v := &g.f.Nodes[i], flow.Value(i); {
		case n.Need == 0:
		case n.Op == ir.Store:
			for rest := g.replacedBits(n, n.C, 0); rest != 0; {
				first := bits.TrailingZeros64(rest)
				add(v, bitField{first: int32(first), width: int32(bits.TrailingZeros64(^(rest >> first)))})
				rest &= rest + 1<<first // without that run
			}
		case selectsBits(n) && n.Op != ir.Shl:
			if m := g.bitsOf(v, 0); m.width > 0 && m.at == 0 && !g.isClearing(n, m) {
				m.signed = n.Op == ir.Shr && n.Sign == ir.Signed
				add(m.load, m.bitField)
			}
		}
	}
}

// isClearing reports whether a mask keeps more than half of a field, from its lowest bit. That
// is more often the start of a replacement than a read.
func (g *generator) isClearing(n *flow.Node, m movedBits) bool {
	return n.Op == ir.And && m.first == 0 && 2*m.width > 8*int32(g.f.Nodes[m.load].Size)
}

// replacedBits returns the bits that a store replaces with those of variables, if a value that it
// stores keeps all others. One store may serve several bit-fields.
func (g *generator) replacedBits(store *flow.Node, v flow.Value, depth int) uint64 {
	const deepest = 3
	n := &g.f.Nodes[g.f.Source(v, store.Size)]
	switch isImmediate := n.Attr&flow.Immediate != 0; {
	case store.B != flow.Undefined || store.Size > 8:
	case n.Op == ir.Or && !isImmediate && depth < deepest:
		return cmp.Or(g.replacedBits(store, n.A, depth+1), g.replacedBits(store, n.B, depth+1))
	case n.Op == ir.And && isImmediate && depth > 0:
		old := g.bitsOf(n.A, 0)
		if old.width != 8*int32(store.Size) || old.first != 0 || old.at != 0 {
			return 0
		}
		from, _ := g.addressOf(&g.f.Nodes[old.load])
		if to, known := g.addressOf(store); known && from == to {
			return ^uint64(n.Imm) & allBits(store.Size)
		}
	}
	return 0
}

func allBits(size uint8) uint64 { return math.MaxUint64 >> (64 - 8*min(size, 8)) }
