package policy

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// pair is two layouts that may be one struct, as evidence for a guess.
type pair struct {
	short, long side // by reach
	graph.Likeness
	clashes int // shared fields that point to layouts which disagree
	word    int32
	link    link

	// For layouts that nothing links:
	context   context
	rarity    int    // of the shared fields
	users     [2]int // functions that have the shorter and the longer in their signatures
	takesBoth bool   // one of them has both
}

// side is one layout of a pair.
type side struct {
	*graph.Layout
	id    graph.LayoutID
	reach int32
}

func (r *run) sideOf(id graph.LayoutID) side { return side{r.Layout(id), id, r.Layout(id).Reach()} }

// pairOf compares two representatives.
func (r *run) pairOf(a, b graph.LayoutID) pair {
	p := pair{short: r.sideOf(a), long: r.sideOf(b), Likeness: r.Compare(a, b, 0), word: r.Word}
	if cmp.Or(cmp.Compare(p.short.reach, p.long.reach), cmp.Compare(len(p.short.Fields), len(p.long.Fields))) > 0 {
		p.short, p.long = p.long, p.short
	}
	return p
}

func (p *pair) subject() guess.Subject {
	return guess.Subject{Layout: int32(p.short.id), Other: int32(p.long.id)}
}

// So many fields of a layout are enough to judge it by.
const (
	sampledFields   = 16
	sampledPointees = 4
)

func (r *run) countClashes(p *pair) {
	compared := 0
	for i := range min(len(p.short.Fields), sampledFields) {
		f := &p.short.Fields[i]
		x := r.LayoutOf(f.Place)
		if x == 0 {
			continue
		}
		j, found := p.long.Search(f)
		if !found {
			continue
		}
		if y := r.LayoutOf(p.long.Fields[j].Place); y != 0 && x != y {
			if k := r.Compare(x, y, 0); k.Conflicts > 0 || k.TooLarge || r.differInSign(x, y) {
				p.clashes++
			}
			if compared++; compared == sampledPointees {
				return
			}
		}
	}
}

// The kinds of layout, as levels of a feature.
const (
	blankKind = iota
	bytesKind
	scalarKind
	scalarArrayKind
	declaredKind
	namedKind
	baseKind
	arrayKind
	stackKind
	copiedKind // no access shows the size of a field
	structKind
)

func (s side) kind() int {
	switch plain := s.IsPlain(); {
	case s.IsEmpty():
		return blankKind
	case plain && s.Widest == 1:
		return bytesKind
	case plain && s.IsArray:
		return scalarArrayKind
	case plain:
		return scalarKind
	case s.HasDeclared:
		return declaredKind
	case s.IsNamed():
		return namedKind
	case s.IsBase:
		return baseKind
	case s.IsArray:
		return arrayKind
	case s.OnStack:
		return stackKind
	case !slices.ContainsFunc(s.Fields[:min(len(s.Fields), sampledFields)], func(f graph.Field) bool { return f.Sure() }):
		return copiedKind
	}
	return structKind
}

// density is the share of a layout's first bytes that fields cover.
func (s side) density() int {
	var covered, end int32
	for i := range min(len(s.Fields), sampledFields) {
		f := &s.Fields[i]
		covered += max(f.End()-max(f.Offset, end), 0)
		end = max(end, f.End())
	}
	return guess.Share(covered, end)
}

// lastUses counts the accesses of the last field. If they are many, a further field would have shown.
func (s side) lastUses() int {
	if len(s.Fields) == 0 {
		return 0
	}
	last := &s.Fields[len(s.Fields)-1]
	return int(last.Typed) + int(last.Weak)
}

// byteShare is the share of a layout's first fields that are single bytes.
func (s side) byteShare() int {
	bytes, all := 0, min(len(s.Fields), sampledFields)
	for i := range all {
		if s.Fields[i].Size == 1 {
			bytes++
		}
	}
	return guess.Share(bytes, all)
}

type pairFeature = guess.Feature[pair]

// layoutFeatures describe the two layouts, whatever suggests that they are one.
var layoutFeatures = []pairFeature{
	guess.Kind("kind of the shorter", func(p *pair) int { return p.short.kind() }),
	guess.Kind("kind of the longer", func(p *pair) int { return p.long.kind() }),
	guess.Amount("views of the shorter", func(p *pair) int { return guess.Magnitude(p.short.Views, 9) }),
	guess.Amount("views of the longer", func(p *pair) int { return guess.Magnitude(p.long.Views, 9) }),
	guess.Amount("balance of views", func(p *pair) int { return balance(p.short.Views, p.long.Views) }),
	guess.Amount("fields of the shorter", func(p *pair) int { return guess.Magnitude(len(p.short.Fields), 6) }),
	guess.Amount("fields of the longer", func(p *pair) int { return guess.Magnitude(len(p.long.Fields), 7) }),
	guess.Amount("size of the shorter", func(p *pair) int { return guess.Magnitude(p.short.reach/p.word, 8) }),
	guess.Amount("excess of the longer", func(p *pair) int { return guess.Magnitude((p.long.reach-p.short.reach+p.word-1)/p.word, 8) }),
	guess.Amount("density of the shorter", func(p *pair) int { return p.short.density() }),
	guess.Amount("density of the longer", func(p *pair) int { return p.long.density() }),
	guess.Amount("bytes of the shorter", func(p *pair) int { return p.short.byteShare() }),
	guess.Amount("uses of the shorter's end", func(p *pair) int { return guess.Magnitude(p.short.lastUses(), 7) }),
	guess.Amount("shared fields", func(p *pair) int { return guess.Magnitude(p.Matches, 6) }),
	guess.Amount("shared classes", func(p *pair) int { return guess.Magnitude(p.Firm, 5) }),
	guess.Amount("shared pointees", func(p *pair) int { return guess.Magnitude(p.Anchors, 4) }),
	guess.Amount("share of fields", func(p *pair) int { return guess.Share(p.Matches, p.Matches+p.Unmatched) }),
	guess.Amount("unshared fields", func(p *pair) int { return guess.Magnitude(p.Unmatched, 5) }),
	guess.Kind("conflicts", func(p *pair) int { return min(p.Conflicts, 3) + 4*guess.Flags(p.TooLarge) }),
	guess.Amount("pointees that disagree", func(p *pair) int { return min(p.clashes, 2) }),
	guess.Kind("allocations", func(p *pair) int { return fitsIn(p.long.reach, p.short.Size) + 4*fitsIn(p.short.reach, p.long.Size) }),
	guess.Kind("room for the longer", func(p *pair) int {
		return fitsIn(p.long.reach, p.short.Supply.Room) + 4*fitsIn(p.short.reach, p.short.Supply.Room)
	}),
	guess.Amount("variables of the shorter", func(p *pair) int { return guess.Magnitude(p.short.Supply.Bounded, 5) }),
	guess.Amount("embeddings of the shorter", func(p *pair) int { return guess.Magnitude(p.short.Supply.Interior, 5) }),
	guess.Kind("supply of the longer", func(p *pair) int {
		return guess.Magnitude(p.long.Supply.Bounded, 3) + 4*guess.Magnitude(p.long.Supply.Interior, 3)
	}),
}
