package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// pass is a set of the passes over the table. They go from the strongest evidence to the weakest,
// because each merge can rule out later ones.
type pass uint16

const (
	firstPass  pass = 1 << iota // declarations, then calls between functions that use the struct
	secondPass                  // calls again, now that fields have joined their values
	stackPass                   // stack variables, against layouts that are known by now
	round1                      // indirect evidence. Each round builds on the merges of the last.
	round2
	round3
	guessPass   // circumstance
	weakPass    // whatever has no better evidence
	tidyPass    // consequences of all the merges so far
	genericPass // the last merges
	finalPass   // no merges: evidence for places that have none

	rounds = round1 | round2 | round3
)

// run is the state of the policies on one graph.
type run struct {
	*graph.Graph
	policies Set
	pass     pass

	done                        []graph.Binding // those that have been dealt with
	stack                       []graph.Binding // stack variables that wait for stackPass
	undecided                   []graph.Link    // a common prefix, and an actual that may yet turn out to be more
	copies                      []structCopy
	doubtful                    []link
	dissent                     []uint8                // by place; see findDissent
	selected                    map[graph.PlaceID]bool // see markSelected
	leavesProgram               map[graph.PlaceID]bool // see findExits
	starts                      []starts               // by place, as far as there were any at first
	toHub                       map[graph.PlaceID]bool // the places that are passed to a hub
	linked                      *guess.Guesser[pair]
	actualsAreOne, valuesAreOne *guess.Guesser[group]
	pair                        pair
	group                       group
	procedures                  map[uint64]int32 // by address
	keys                        []int64
	places                      []graph.PlaceID
}

// Run applies the identifying policies of a set to a graph. It stops early if the graph has an error.
func Run(g *graph.Graph, policies Set) {
	r := &run{Graph: g, policies: policies, actualsAreOne: actualsQuestion.In(g.Guesses), valuesAreOne: valuesQuestion.In(g.Guesses)}
	r.findStarts()
	if r.uses(DoubtfulLinks) {
		r.linked = linkedQuestion.In(g.Guesses)
		r.survey()
	}
	for r.pass = firstPass; r.pass <= finalPass; r.pass <<= 1 {
		for _, p := range policies.ordered {
			if p.Passes&r.pass != 0 && g.Err() == nil {
				g.Cause = p.Name
				p.Run(r)
			}
		}
		if r.pass < finalPass {
			r.update()
			r.settleFields()
		}
		if r.pass == genericPass && g.Signatures == nil {
			g.FindSignatures()
		}
	}
}

func (r *run) uses(p *Policy) bool { return r.policies.Has(p) }

// within runs some work of a policy in the middle of another's, if that policy is on.
func (r *run) within(p *Policy, work func()) {
	if r.uses(p) {
		outer := r.Cause
		r.Cause = p.Name
		work()
		r.Cause = outer
	}
}

// update draws the consequences of recent merges for pointer arithmetic and arrays.
func (r *run) update() {
	r.resolveArithmetic()
	const maxPasses = 6 // a pass can merge parts, which changes more layouts
	for i := 0; i < maxPasses && r.VisitChanged(r.tidyLayout); i++ {
	}
}

func (r *run) tidyLayout(id graph.LayoutID) {
	r.within(SameOffset, func() { r.mergePartsAtOneOffset(id) })
	r.dropRepeatedParts(id)
	r.within(Arrays, func() { r.foldArray(r.FindLayout(id)) })
}

// join makes two places one, with their layouts, unless they disagree. It reports whether they are one.
func (r *run) join(a, b graph.PlaceID) bool { return r.joinBy(link{Link: graph.Link{A: a, B: b}}) }

func (r *run) joinBy(k link) bool {
	a, b := r.Find(k.A), r.Find(k.B)
	if a == b {
		return true
	}
	x, y := r.Place(a), r.Place(b)
	if a == 0 || b == 0 || x.Clashes(y) || isDataAndCode(x, y) || isDataAndCode(y, x) {
		return false
	}
	k.dissent = [2]uint8{r.dissentOf(k.A), r.dissentOf(k.B)}
	if k.dissent != [2]uint8{} && x.Layout+y.Layout != 0 && !r.IsScalar(a) && !r.IsScalar(b) {
		r.Pointee(a) // so that the link is weighed
		r.Pointee(b)
	}
	r.Site, k.layouts, k.cause = k.B, [2]graph.LayoutID{x.Layout, y.Layout}, r.Cause
	agree := x.Layout == 0 || y.Layout == 0 || r.uniteBy(k)
	if r.Site = 0; agree {
		r.JoinPlaces(a, b)
	}
	return agree
}

func isDataAndCode(x, y *graph.Place) bool {
	return x.Layout != 0 && x.Votes[graph.Code] == 0 && y.IsCode()
}

// unite merges two layouts, unless they disagree. It reports whether they are one.
func (r *run) unite(a, b graph.LayoutID) bool {
	return r.uniteBy(link{layouts: [2]graph.LayoutID{a, b}, cause: r.Cause})
}

func (r *run) uniteBy(k link) bool {
	a, b := r.FindLayout(k.layouts[0]), r.FindLayout(k.layouts[1])
	if a == b {
		return true
	}
	p := &r.pair
	*p = r.pairOf(a, b)
	if p.link = k; !p.Tolerable() || r.areNested(a, b) || !r.isLikely(p) {
		return false
	}
	r.Merge(a, b)
	return true
}

// areNested reports whether either of two representatives is the other with more fields after it.
func (r *run) areNested(a, b graph.LayoutID) bool {
	return r.BeginsWith(a, b) || r.BeginsWith(b, a) || r.extends(a, b) || r.extends(b, a)
}

// fewFields is the size of a struct that its calls can be expected to show in full.
const fewFields = 8

// knownFields measures how much is known of the struct that a place points to. It is 0 for
// anything but a struct or a function.
func (r *run) knownFields(id graph.PlaceID) int {
	const ofFunction, ofDeclaredStruct = 1, 4
	l := r.Target(id)
	switch {
	case l.IsEmpty() && r.Place(id).IsCode():
		return ofFunction
	case l.IsPlain():
		return 0
	case l.IsNamed():
		return fewFields + len(l.Fields)
	case len(l.Fields) > 0 && l.Fields[0].Declared != nil:
		return ofDeclaredStruct
	}
	return len(l.Fields) + len(l.Parts)
}

// maxCompared is how many of the largest layouts of a list are compared with each other.
const maxCompared = 12

// sortDescending is a stable sort that computes each weight once.
func sortDescending[T any](r *run, list []T, weight func(T) int) {
	r.keys = r.keys[:0]
	for i, x := range list {
		r.keys = append(r.keys, -int64(weight(x))<<32|int64(i))
	}
	if slices.IsSorted(r.keys) {
		return
	}
	slices.Sort(r.keys)
	unsorted := slices.Clone(list)
	for i, key := range r.keys {
		list[i] = unsorted[int32(key)]
	}
}

// eachLayout visits the representatives, those that visit adds included.
func (r *run) eachLayout(visit func(id graph.LayoutID)) {
	for id := graph.LayoutID(1); int(id) < r.NumLayouts(); id++ {
		if r.IsRepresentative(id) {
			visit(id)
		}
	}
}

// eachFormal visits the formals that inference decides. The position of a result is -1.
func (r *run) eachFormal(visit func(procedure int32, position int, f *graph.Formal)) {
	for _, i := range r.Sketches.Order {
		own := &r.Procedures[i]
		if r.Sketches.Procedures[i].Kind != constraint.Defined || own.Declared != nil {
			continue
		}
		for j := range own.Ins {
			visit(i, j, &own.Ins[j])
		}
		if len(own.Outs) > 0 {
			visit(i, -1, &own.Outs[0])
		}
	}
}
