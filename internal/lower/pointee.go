package lower

import (
	"math"
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// TextBuffers sees through the wide accesses of an inlined strcpy or memcmp, and through a getter
// that shows only a first field.
//
//	if (s[0] == '-' && s[1] == '-' && !memcmp(s + 2, "help", 4))
var TextBuffers = &policy.Policy{
	Name:  "text-buffers",
	Doc:   "A pointee that may be either a struct, or else text or numbers, is what the odds say.",
	Stage: policy.Lower,
}

// settled are the odds of what is not guessed.
const settled = 1000

// referrers sums up the pointers to one layout.
type referrers struct {
	clues     graph.Clues
	formals   uint16
	firsts    uint16 // formals that are a first parameter
	withCount uint16 // formals that a number follows
	text      uint16 // formals that are used as a char *
}

func findReferrers(g *graph.Graph) []referrers {
	all := make([]referrers, g.NumLayouts())
	for id := range graph.PlaceID(g.NumPlaces()) {
		if g.Find(id) == id {
			all[g.LayoutOf(id)].clues |= g.Place(id).Clues
		}
	}
	count := func(n *uint16, holds bool) {
		if holds && *n < math.MaxUint16 {
			*n++
		}
	}
	for i, own := range g.Procedures {
		proc := &g.Sketches.Procedures[i]
		for j, f := range slices.Concat(own.Ins, own.Outs) {
			r := &all[g.LayoutOf(f.Place)]
			count(&r.formals, true)
			count(&r.firsts, j == 0 && len(own.Ins) > 0)
			count(&r.withCount, j+1 < len(own.Ins) && g.Place(own.Ins[j+1].Place).Class() == graph.Integer)
			count(&r.text, j < len(proc.Parameters) && g.OfUpper(f.Upper).Clues.Has(graph.Text))
		}
	}
	return all
}

// mayBeEither leaves out what a declaration settles, and what has too many different fields to be an array.
func (l *lowerer) mayBeEither(id graph.LayoutID, members []member) bool {
	layout, mostPointers := l.Layout(id), 4
	if l.referrers[id].formals == 0 { // the weights are of formals, and no call has brought it another's fields
		if mostPointers = 0; members[0].Size > 1 && members[0].Sure() {
			return false
		}
	}
	pointers, ints := 0, 0
	for _, m := range members {
		if m.Declared != nil || m.Count > 1 || m.Shape.ReplacesBits() && !layout.IsPlain() {
			return false
		}
		pointers += guess.Flags(!l.Target(m.Place).IsEmpty())
		ints += guess.Flags(m.Sure() && m.Size >= 4 && m.Stride == 0 && !m.Classes().Has(graph.Float))
	}
	isPair := ints == 2 && len(members) == 2 && !layout.IsArray // such as a point or a range
	isDeclared := layout.IsNamed() || layout.IsBase || layout.Scalars && layout.IsPlain()
	return !isDeclared && !isPair && pointers <= mostPointers && l.uses(TextBuffers)
}

// pointee is a layout that may or may not be a struct, as evidence for a guess.
type pointee struct {
	*graph.Layout
	referrers
	members     []member
	word        int32
	looksScalar bool

	sure, bytes, pointers, floats, misaligned, indexed, sizes int // counts of members
	byteUses, sureUses                                        int
	first                                                     *graph.Place
	firstPointee                                              int
}

func (l *lowerer) pointeeOf(id graph.LayoutID, members []member, looksScalar bool) *pointee {
	p := &pointee{Layout: l.Layout(id), referrers: l.referrers[id], members: members, word: l.Word, looksScalar: looksScalar}
	var sizes uint
	for i := range members {
		m := &members[i]
		p.misaligned += guess.Flags(m.Offset%min(m.Size, l.Word) != 0)
		p.indexed += guess.Flags(m.Stride != 0)
		p.pointers += guess.Flags(m.Classes().Has(graph.Pointer))
		p.floats += guess.Flags(m.Classes().Has(graph.Float))
		if m.Sure() {
			p.sure, p.sureUses, sizes = p.sure+1, p.sureUses+int(m.Typed), sizes|1<<min(m.Size, 16)
		}
		if m.Size == 1 {
			p.bytes, p.byteUses = p.bytes+1, p.byteUses+int(m.Typed)
		}
	}
	p.sizes, p.first = bits.OnesCount(sizes), l.Place(members[0].Place)
	if to := l.Target(members[0].Place); !to.IsEmpty() {
		p.firstPointee = 1 + guess.Flags(to.Widest == 1) + 2*guess.Flags(!to.IsPlain())
	}
	return p
}

// structQuestion asks whether a layout is a struct. Its subject is Layout.
var structQuestion = guess.Question[pointee]{Name: "pointee is a struct", Features: []guess.Feature[pointee]{
	guess.Kind("one scalar", func(p *pointee) int { return guess.Flags(p.looksScalar, p.members[0].Offset == 0, p.word == 4) }),
	guess.Amount("fields", func(p *pointee) int { return guess.Magnitude(len(p.members), 6) }),
	guess.Amount("typed fields", func(p *pointee) int { return guess.Magnitude(p.sure, 5) }),
	guess.Amount("sizes of fields", func(p *pointee) int { return min(p.sizes, 4) }),
	guess.Amount("fields of one byte", func(p *pointee) int { return guess.Share(p.bytes, len(p.members)) }),
	guess.Amount("accesses of one byte", func(p *pointee) int { return guess.Share(p.byteUses, p.sureUses) }),
	guess.Amount("pointers", func(p *pointee) int { return guess.Magnitude(p.pointers, 4) }),
	guess.Amount("floats", func(p *pointee) int { return guess.Share(p.floats, len(p.members)) }),
	guess.Amount("misaligned fields", func(p *pointee) int { return guess.Share(p.misaligned, len(p.members)) }),
	guess.Amount("indexed fields", func(p *pointee) int { return guess.Share(p.indexed, len(p.members)) }),
	guess.Kind("first field", func(p *pointee) int {
		return guess.Magnitude(p.members[0].Size, 4) + 5*guess.Flags(p.first.Class() == graph.Pointer) + 10*guess.Flags(p.first.Class() == graph.Float)
	}),
	guess.Kind("what the first field points to", func(p *pointee) int { return p.firstPointee }),
	guess.Kind("accesses of the first field", func(p *pointee) int {
		return guess.Magnitude(p.members[0].Typed, 3) + 4*guess.Flags(p.clues.Has(graph.IsStored), p.clues.Has(graph.IsResult))
	}),
	guess.Amount("offset of the first field", func(p *pointee) int { return guess.Magnitude(p.members[0].Offset, 7) }),
	guess.Kind("array", func(p *pointee) int {
		return guess.Flags(p.IsArray, p.Stride == 1, p.Stride > p.members[0].Size, len(p.Fields) > 0 && p.Fields[0].Offset < 0)
	}),
	guess.Kind("size", func(p *pointee) int {
		return guess.Flags(p.Size != 0, p.Size > p.Extent(), p.AtLeast != 0, p.OnStack)
	}),
	guess.Amount("parts", func(p *pointee) int { return guess.Magnitude(len(p.Parts), 3) }),
	guess.Kind("uses of its pointers", func(p *pointee) int { return int(p.clues&graph.OfPointer/graph.Text) + 8*guess.Flags(p.Scalars) }),
	guess.Amount("views", func(p *pointee) int { return guess.Magnitude(p.Views, 7) }),
	guess.Amount("formals", func(p *pointee) int { return guess.Magnitude(p.formals, 7) }),
	guess.Amount("first parameters", func(p *pointee) int { return guess.Share(p.firsts, p.formals) }),
	guess.Amount("parameters with a count", func(p *pointee) int { return guess.Share(p.withCount, p.formals) }),
	guess.Amount("parameters that are strings", func(p *pointee) int { return guess.Share(p.text, p.formals) }),
	guess.Kind("supply", func(p *pointee) int {
		return guess.Magnitude(p.Supply.Bounded, 3) + 4*guess.Magnitude(p.Supply.Interior, 3)
	}),
}}
