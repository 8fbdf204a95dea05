package policy

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// AdoptedStructs merges nothing, so a wrong guess costs only that formal.
//
//	int on_close(struct conn *unused);    // beside many functions whose first parameter is a struct conn *
var AdoptedStructs = &Policy{
	Name:   "adopted-structs",
	Doc:    "A formal that shows little of its own takes the struct of the values that it meets, or of its neighbours, if the odds say so.",
	Passes: finalPass,
	Run:    adoptStructs,
}

// The sources of a suggestion.
const (
	fromCalls      = iota // the arguments that a parameter is given, or the uses of a result
	fromBody              // the parameters that it is passed to, or the values that are returned
	fromSignature         // the same slot of the functions behind one pointer
	fromNeighbours        // the same slot of the functions next to its own
	numSources
)

// adopter collects the places that each formal meets.
type adopter struct {
	*run
	question *guess.Guesser[adoption]
	contacts map[graph.PlaceID][]contact // by formal, before any merge
	formals  []int32                     // by layout: those that point to it
	total    int32
	evidence adoption
	list     []suggestion
}

type contact struct {
	place  graph.PlaceID
	source uint8
}

// maxContacts is how many places of one source are counted.
const maxContacts = 32

func adoptStructs(r *run) {
	a := &adopter{run: r, question: adoptionQuestion.In(r.Guesses),
		contacts: map[graph.PlaceID][]contact{}, formals: make([]int32, r.NumLayouts())}
	a.eachFormal(func(_ int32, _ int, f *graph.Formal) { // isOpen needs these counts complete
		a.formals[r.LayoutOf(f.Place)]++
		a.total++
	})
	a.eachFormal(func(_ int32, _ int, f *graph.Formal) {
		if a.isOpen(f.Place) {
			a.contacts[f.Place] = nil
		}
	})
	a.findContacts()
	signatures := map[int32]*graph.Signature{}
	for _, ref := range r.References {
		signatures[ref.Procedure] = r.Signatures[r.Find(ref.Place)]
	}
	const sweeps = 2 // the second counts those that the first has decided
	for range sweeps {
		a.eachFormal(func(procedure int32, position int, f *graph.Formal) {
			if contacts, isOpen := a.contacts[f.Place]; isOpen {
				a.decide(procedure, position, f, contacts, signatures[procedure])
			}
		})
	}
}

// isOpen reports whether a formal may be a pointer to a struct other than its own.
func (a *adopter) isOpen(id graph.PlaceID) bool {
	p, l := a.Place(id), a.Target(id)
	isDeclared := l.IsNamed() || l.HasDeclared || p.Name != 0
	isNoStructPointer := a.IsScalar(id) || l.Scalars || p.IsCode() || p.Flags&graph.ByValue != 0
	isBuffer := p.Clues.Has(graph.Untyped) && p.Clues.Has(graph.BesideCount)
	const oneIn = 16 // of all formals; a struct that has more is nobody's mistake
	isCommon := !l.IsEmpty() && !l.IsPlain() && oneIn*a.formals[a.LayoutOf(id)] >= a.total
	return !isDeclared && !isNoStructPointer && !isBuffer && !isCommon && !a.leavesProgram[a.Find(id)]
}

func (a *adopter) findContacts() {
	add := func(formal, other graph.PlaceID, source uint8) {
		if list, isOpen := a.contacts[formal]; isOpen && len(list) < numSources*maxContacts {
			a.contacts[formal] = append(list, contact{other, source})
		}
	}
	for _, list := range [][]graph.Binding{a.done, a.Bindings} {
		for _, b := range list {
			source := uint8(fromCalls)
			if b.Kind == graph.Phi {
				source = fromBody
			}
			for i := 0; i < len(b.Actuals) && b.Kind != graph.Callback; i++ {
				if add(b.Actuals[i], b.Formal, fromBody); i < maxContacts {
					add(b.Formal, b.Actuals[i], source)
				}
			}
		}
	}
}

// formalAt returns the place of a parameter or, for -1, of the result. It is 0 if there is none.
func (a *adopter) formalAt(procedure int32, position int) graph.PlaceID {
	if procedure < 0 || int(procedure) >= len(a.Procedures) {
		return 0
	}
	list := a.Procedures[procedure].Ins
	if position < 0 {
		list, position = a.Procedures[procedure].Outs, 0
	}
	if position >= len(list) {
		return 0
	}
	return list[position].Place
}

// count notes a place's struct, and the base that that begins with.
func (a *adopter) count(id graph.PlaceID, source uint8) {
	e, to := &a.evidence, a.LayoutOf(id)
	switch l := a.Layout(to); {
	case id == 0:
		return
	case l.IsEmpty() && a.IsScalar(id):
		e.numbers += int32(guess.Flags(source != fromNeighbours))
	case l.IsEmpty():
		e.blank += int32(guess.Flags(source != fromNeighbours))
		return
	}
	e.voters[source]++
	for _, layout := range [...]graph.LayoutID{to, a.baseOf(a.Layout(to))} {
		if layout == 0 || layout == e.own.id || a.Layout(layout).IsPlain() {
			continue
		}
		i := slices.IndexFunc(a.list, func(s suggestion) bool { return s.layout == layout })
		if i < 0 {
			i, a.list = len(a.list), append(a.list, suggestion{layout: layout})
		}
		a.list[i].votes[source]++
	}
}

func (a *adopter) decide(procedure int32, position int, f *graph.Formal, contacts []contact, s *graph.Signature) {
	e := &a.evidence
	*e = adoption{own: a.sideOf(a.LayoutOf(f.Place)), place: a.Place(f.Place), formal: f,
		position: position, isCallback: s != nil, word: a.Word}
	a.list = a.list[:0]
	for _, c := range contacts {
		a.count(c.place, c.source)
	}
	if s != nil {
		near, _ := slices.BinarySearch(s.Functions, procedure)
		for _, other := range s.Functions[max(near-maxContacts/4, 0):min(near+maxContacts/4, len(s.Functions))] {
			if other != procedure {
				a.count(a.formalAt(other, position), fromSignature)
			}
		}
	}
	for distance := int32(1); distance <= neighbourhood; distance++ {
		a.count(a.formalAt(procedure-distance, position), fromNeighbours)
		a.count(a.formalAt(procedure+distance, position), fromNeighbours)
	}
	// What values show counts for more than mere neighbours.
	weight := func(s suggestion) int32 {
		return 4*(s.votes[fromCalls]+s.votes[fromBody]) + 2*s.votes[fromSignature] + s.votes[fromNeighbours]
	}
	slices.SortStableFunc(a.list, func(x, y suggestion) int { return cmp.Compare(weight(y), weight(x)) })
	const mostAsked = 2
	best, chosen := guess.Odds(0), graph.LayoutID(0)
	for _, e.suggestion = range a.list[:min(len(a.list), mostAsked)] {
		e.theirs, e.Likeness = a.sideOf(e.layout), a.Compare(e.layout, e.own.id, 0)
		if !e.isPossible() {
			continue
		}
		e.popularity = rarityOf(a.formals[e.layout], a.total)
		if odds := a.question.Odds(guess.Subject{Place: int32(f.Place), Layout: int32(e.layout)}, e); odds > best {
			best, chosen = odds, e.layout
		}
	}
	if chosen != 0 {
		f.Place, f.Guessed = a.Detach(f.Place, chosen), true
	}
}
