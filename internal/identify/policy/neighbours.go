package policy

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// NeighbourEvidence goes both ways, whereas the solver's bounds follow the flow of values.
//
//	int limit(unsigned a, unsigned b) { return a / 3 == b; }    // b is unsigned too
var NeighbourEvidence = &Policy{
	Name:   "neighbour-evidence",
	Doc:    "A value with no evidence of its class or sign takes that of the nearest values that it meets.",
	Passes: finalPass,
	Run:    spreadEvidence,
}

// maxDistance is how many links evidence travels along.
const maxDistance = 6

// kind is the class and the sign of a place, either of which may be NoTrait.
type kind struct{ class, sign graph.Trait }

func kindOf(p *graph.Place) kind {
	if p.Layout != 0 {
		return kind{graph.Pointer, p.Sign()}
	}
	return kind{p.Class(), p.Sign()}
}

func (k kind) isComplete() bool {
	return k.class != graph.NoTrait && (k.class != graph.Integer || k.sign != graph.NoTrait)
}

// spreadEvidence works in steps. In each, places gain only from what was known before it.
func spreadEvidence(r *run) {
	kinds := make([]kind, r.NumPlaces())
	r.Scan(len(kinds), func(id int) { kinds[id] = kindOf(r.Place(graph.PlaceID(id))) })
	r.spreadClues()
	links := r.informativeLinks(kinds)
	var changed []graph.PlaceID
	for range maxDistance {
		links = slices.DeleteFunc(links, func(k graph.Link) bool {
			from, to, p := kinds[k.A], kinds[k.B], r.Place(k.B)
			if to.class == graph.NoTrait && from.class != graph.NoTrait {
				p.Vote(from.class, graph.Hint)
				p.Size, changed = cmp.Or(p.Size, r.Place(k.A).Size), append(changed, k.B)
			}
			if to.sign == graph.NoTrait && from.sign != graph.NoTrait {
				p.Vote(from.sign, graph.Implied)
				changed = append(changed, k.B)
			}
			return to.isComplete()
		})
		for _, id := range changed {
			kinds[id] = kindOf(r.Place(id))
		}
		changed = changed[:0]
	}
}

// informativeLinks lists the links, each way, along which the second place may gain from the first.
func (r *run) informativeLinks(kinds []kind) []graph.Link {
	mayGain := func(from, to kind) bool {
		return !to.isComplete() || to.sign == graph.NoTrait && from.sign != graph.NoTrait
	}
	add := func(links []graph.Link, a, b graph.PlaceID) []graph.Link {
		a, b = r.Find(a), r.Find(b)
		bothPointers := kinds[a].class == graph.Pointer && kinds[b].class == graph.Pointer
		if a == b || bothPointers || r.Place(a).Clashes(r.Place(b)) {
			return links
		}
		if mayGain(kinds[a], kinds[b]) {
			links = append(links, graph.Link{A: a, B: b})
		}
		if mayGain(kinds[b], kinds[a]) {
			links = append(links, graph.Link{A: b, B: a})
		}
		return links
	}
	var all [][]graph.Link
	for _, list := range [][]graph.Link{r.Apart, r.Weak} {
		all = append(all, graph.Collect(r.Graph, len(list), func(links []graph.Link, i int) []graph.Link {
			return add(links, list[i].A, list[i].B)
		}))
	}
	for _, list := range [][]graph.Binding{r.done, r.Bindings} {
		all = append(all, graph.Collect(r.Graph, len(list), func(links []graph.Link, i int) []graph.Link {
			for _, a := range list[i].Actuals {
				links = add(links, list[i].Formal, a)
			}
			return links
		}))
	}
	return slices.Concat(all...)
}

// spreadClues tells numbers of the signs that they meet, and pointees of how their pointers are used.
func (r *run) spreadClues() {
	for _, list := range [][]graph.Link{r.Apart, r.Weak} {
		for _, k := range list {
			r.Meet(k.A, k.B)
		}
	}
	for _, list := range [][]graph.Binding{r.done, r.Bindings} {
		for _, b := range list {
			for i := 0; i < len(b.Actuals) && r.Place(b.Formal).Layout == 0; i++ {
				r.Meet(b.Formal, b.Actuals[i])
			}
		}
	}
	for id := range graph.PlaceID(r.NumPlaces()) {
		if p := r.Place(id); p.Layout != 0 && r.Find(id) == id && r.Target(id).IsPlain() {
			for _, f := range r.Target(id).Fields {
				r.Place(f.Place).Clues |= graph.IsPointee | p.Clues&graph.OfPointer
			}
		}
	}
}
