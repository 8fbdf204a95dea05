package main

import (
	"maps"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// These answer the questions of identify, by what each answer would do to the figures.

// merge weighs the good and the harm of merging two layouts. Both grow with the square root of
// the variables concerned, so that no single struct decides the weights.
func (o *oracle) merge(a, b graph.LayoutID) answer {
	o.catchUp()
	x, xCount := o.typeOf(a)
	y, yCount := o.typeOf(b)
	isOpaque := func(t *ctype) bool { return t.isRecord() && len(t.Fields) == 0 }
	// A pair that stays apart is asked about again and again.
	o.asked[[2]graph.LayoutID{a, b}]++
	novelty := 1 / o.asked[[2]graph.LayoutID{a, b}]
	no := func(harm float64) answer { return answer{no: novelty * math.Sqrt(harm)} }
	harm := o.harm(x, a, b) + o.harm(y, b, a)
	switch {
	case x == nil && y == nil:
		return answer{}
	case x == nil || y == nil:
		if harm > 0 {
			return no(harm)
		}
		return answer{yes: novelty / 2}
	case x == y:
		const rare = 8 // a function that casts its parameter to a derived struct is one among so many
		if harm = o.harm(x, a, b); harm > 0 && rare*yCount < xCount {
			return no(harm)
		}
		return answer{yes: novelty * math.Sqrt(1+min(xCount, yCount))}
	case isOpaque(x) || isOpaque(y) || !x.isRecord() && !y.isRecord():
		return answer{}
	}
	return no(harm + min(xCount, yCount))
}

// harm estimates how many variables' worth of precision a true type loses when its layout takes in another.
func (o *oracle) harm(want *ctype, own, other graph.LayoutID) float64 {
	if want == nil || want.isRecord() && len(want.Fields) == 0 {
		return 0
	}
	mine, theirs, present := o.g.Layout(own), o.g.Layout(other), o.byLayout[own][want.ID]
	if !want.isRecord() {
		if theirs.IsPlain() || !mine.IsPlain() {
			return 0
		}
		return present
	}
	const enough = 64
	wrong := 0.0
	for i := range min(len(theirs.Fields), enough) {
		f := &theirs.Fields[i]
		isShown := f.Declared == nil && f.Offset >= 0 && (f.Sure() || int64(f.Offset) >= want.Size)
		if !isShown || theirs.IsArray && f.Offset >= theirs.Stride || o.g.Fit(mine, f, f.Offset) != graph.Vacant {
			continue
		}
		if len(o.truth.classesAt(want, int64(f.Offset), int64(f.Size))) == 0 && (int64(f.Offset) >= want.Size || f.Size >= 4) {
			wrong++
		}
	}
	// The harm falls on the pointers that have the layout now, and on some of those that will.
	victims := math.Sqrt(present * (1 + o.users[want.ID]))
	return victims * wrong / (wrong + float64(max(len(want.Fields), len(mine.Fields))))
}

// worth is what a pointer to some fields adds to the figures of a variable: exact, layout_p and layout_r.
func (o *oracle) worth(want *ctype, fields ...[]graph.Field) float64 {
	claimed, right, end := 0.0, 0.0, int32(0)
	for _, f := range slices.Concat(fields...) {
		if f.Offset < end || !f.Sure() && f.Size < 4 {
			continue
		}
		claimed, end = claimed+1, f.End()
		if f.Declared != nil && int64(end) <= want.Size || len(o.truth.classesAt(want, int64(f.Offset), int64(f.Size))) > 0 {
			right++
		}
	}
	if o.members[want] == 0 {
		o.members[want] = float64(len(o.truth.members(want, 0)))
	}
	worth := right/max(claimed, 1) + min(right/o.members[want], 1)
	if 2*right > claimed {
		worth++
	}
	return worth
}

// signed turns a gain, which may be a loss, into an answer.
func signed(gain float64) answer {
	if gain > 0 {
		return answer{yes: math.Sqrt(gain)}
	}
	return answer{no: math.Sqrt(-gain)}
}

// cut weighs ending a layout at an offset, against ending it where its commonest type does.
func (o *oracle) cut(id graph.LayoutID, at int32) answer {
	gain := o.gainOfCut(id, at)
	if want, _ := o.typeOf(id); want != nil && gain > 0 && want.Size != int64(at) {
		const nearlyAsGood = 0.75
		gain -= nearlyAsGood * max(o.gainOfCut(id, int32(want.Size)), 0)
	}
	const importance = 4
	w := importance * math.Pow(math.Abs(gain), 0.4)
	if gain > 0 {
		return answer{yes: w}
	}
	return answer{no: w}
}

// gainOfCut takes the formals that go past an offset to keep what they have.
func (o *oracle) gainOfCut(id graph.LayoutID, at int32) (gain float64) {
	short, long := labels{}, labels{}
	for _, p := range o.formalsOf[id] {
		switch want := o.truth.pointee(p.want); {
		case len(want.Fields) == 0:
		case p.reach > at && want.Size > int64(at):
			long[want.ID]++
		default:
			short[want.ID]++
		}
	}
	l := o.g.Layout(id)
	head := l.Between(0, at)
	for _, label := range slices.Sorted(maps.Keys(short)) {
		want, n := o.truth.resolve(label), short[label]
		gain += n * (o.worth(want, head) - o.worth(want, l.Fields))
		gain -= 2 * n * long[label] / (n + long[label]) // identity
	}
	return gain
}

// adoption weighs giving a formal another struct.
func (o *oracle) adoption(place graph.PlaceID, id graph.LayoutID) answer {
	declared := o.byPlace[place]
	if declared == nil {
		return answer{}
	}
	want := o.truth.pointee(declared)
	switch {
	case want.isRecord() && len(want.Fields) == 0:
		return answer{}
	case want.Kind == "void": // no figure shows it, but a struct is wrong there
		return answer{no: 0.5}
	case !want.isRecord():
		return answer{no: 2}
	}
	worth := func(id graph.LayoutID) float64 {
		l := o.g.Layout(id)
		worth := o.worth(want, l.Fields)
		if l.IsPlain() && o.truth.soleMember(want) == nil {
			return worth / 3
		}
		if commonest, n := o.typeOf(id); commonest == want { // identity
			worth += n / o.users[want.ID]
		}
		return min(worth, 4)
	}
	const unclaimed = 1 // to claim no field is no loss of precision
	own := max(worth(o.g.LayoutOf(place)), unclaimed*float64(guess.Flags(o.g.Target(place).IsEmpty())))
	gain := worth(id) - own
	return answer{yes: max(gain, 0), no: max(-gain, 0)}
}

// group weighs joining a place with those of Graph.Group.
func (o *oracle) group(own graph.PlaceID) answer {
	o.catchUp()
	counts, largest, seen := labels{}, labels{}, map[graph.LayoutID]bool{}
	layouts, _ := o.g.Targets(o.g.Group)
	for _, id := range append([]graph.PlaceID{own}, o.g.Group...) {
		layout := o.g.LayoutOf(id)
		want, n := o.typeOf(layout)
		if declared := o.byPlace[id]; want == nil && declared != nil {
			want, n = o.truth.pointee(declared), 1
		} else if seen[layout] {
			continue
		}
		if seen[layout] = true; want != nil && want.Kind != "void" && (len(want.Fields) > 0 || !want.isRecord()) {
			counts[want.ID] += n
			largest[want.ID] = max(largest[want.ID], n)
		}
	}
	main, total := counts.commonest()
	if commonest, _ := o.typeOf(layouts[0]); commonest != nil && counts[commonest.ID] > 0 {
		main = commonest.ID
	} else if !o.truth.resolve(main).isRecord() {
		main = -1
	}
	o.asked[[2]graph.LayoutID{0, graph.LayoutID(own)}]++
	novelty := 1 / o.asked[[2]graph.LayoutID{0, graph.LayoutID(own)}]
	// A wrong struct costs more than a missing one.
	const harmFactor = 2
	a := signed(counts[main] - largest[main] - harmFactor*(total-counts[main]))
	return answer{a.yes * novelty, a.no * novelty}
}
