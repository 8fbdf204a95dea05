package policy

import (
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// StrayStructs limits the harm of a false merge. A formal that is never used as a struct is one only
// through a merge.
//
//	int send(const unsigned char *data, size_t n) { return put(BYTES, data, n); }    // put takes structs too
var StrayStructs = &Policy{
	Name:   "stray-structs",
	Doc:    "A formal that neither its function nor a callee uses as a struct points to bytes or numbers if the odds say so.",
	Passes: finalPass,
	Run:    dropStrayStructs,
}

// stray is such a formal, as evidence for a guess.
type stray struct {
	side
	sharers                               // of its layout
	starts                                starts
	supply                                starts // how the values that flow into it begin
	upper                                 *graph.Meaning
	place                                 *graph.Place
	position                              int
	hasCount, afterCount, toHub, isStored bool
	word                                  int32
}

// sharers counts the formals that point to one layout.
type sharers struct{ formals, asStruct, asScalar, asText, withCount, first int32 }

func (c *sharers) add(uses starts, position int, hasCount bool) {
	count := func(holds bool) int32 { return int32(guess.Flags(holds)) }
	c.formals++
	c.asStruct += count(uses&structStart != 0)
	c.asScalar += count(uses != 0 && uses < structStart)
	c.asText += count(uses == byteStart)
	c.withCount += count(hasCount)
	c.first += count(position == 0)
}

var strayFeatures = []guess.Feature[stray]{
	guess.Kind("its own use", func(s *stray) int {
		return guess.Magnitude(uint8(s.starts), 5) + 6*guess.Flags(bits.OnesCount8(uint8(s.starts)) > 1)
	}),
	guess.Kind("what it is given", func(s *stray) int {
		return guess.Flags(s.supply&structStart != 0, s.supply&byteStart != 0, s.supply&^(structStart|byteStart) != 0)
	}),
	guess.Kind("its bound", func(s *stray) int {
		return guess.Flags(s.upper.Clues.Has(graph.Text), s.upper.Flags&graph.Read != 0, s.upper.Flags&graph.Written != 0, s.toHub)
	}),
	guess.Kind("counts beside it", func(s *stray) int { return guess.Flags(s.hasCount, s.afterCount, s.isStored) }),
	guess.Kind("position", func(s *stray) int { return min(s.position+1, 4) + 5*guess.Flags(s.word == 4) }),
	guess.Kind("uses of its place", func(s *stray) int { return int(s.place.Clues & graph.OfPointer / graph.Text) }),
	guess.Kind("kind of pointee", func(s *stray) int { return s.kind() }),
	guess.Amount("fields of the struct", func(s *stray) int { return guess.Magnitude(len(s.Fields), 7) }),
	guess.Amount("views of the struct", func(s *stray) int { return guess.Magnitude(s.Views, 9) }),
	guess.Amount("formals with the struct", func(s *stray) int { return guess.Magnitude(s.formals, 9) }),
	guess.Amount("formals that use it as a struct", func(s *stray) int { return fineShare(s.asStruct, s.formals) }),
	guess.Amount("formals that use it as a scalar", func(s *stray) int { return guess.Share(s.asScalar, s.formals) }),
	guess.Amount("formals that use it as bytes", func(s *stray) int { return guess.Share(s.asText, s.formals) }),
	guess.Amount("formals with a count", func(s *stray) int { return guess.Share(s.withCount, s.formals) }),
	guess.Amount("first parameters", func(s *stray) int { return guess.Share(s.first, s.formals) }),
}

// The subject of each question is Place.
var (
	strayQuestion  = guess.Question[stray]{Name: "formal points to no struct", Features: strayFeatures}
	bufferQuestion = guess.Question[stray]{Name: "blank formal is a buffer", Features: strayFeatures}
)

// oddsOfBuffer are about three to one, because a void * is never far wrong.
const oddsOfBuffer = 100

// startsAt is none for a place that is newer than the survey.
func (r *run) startsAt(id graph.PlaceID) starts {
	if int(id) < len(r.starts) {
		return r.starts[id]
	}
	return 0
}

// isCount reports whether a procedure has a parameter at some position that could be a length.
func (r *run) isCount(procedure int32, position int) bool {
	ins := r.Procedures[procedure].Ins
	if position < 0 || position >= len(ins) {
		return false
	}
	p := r.Place(ins[position].Place)
	return p.Class() == graph.Integer && p.Size >= 4
}

// hasCount reports whether a formal is a parameter that such a one follows.
func (r *run) hasCount(procedure int32, position int) bool {
	return position >= 0 && r.isCount(procedure, position+1)
}

func dropStrayStructs(r *run) {
	supplies, byLayout := make([]starts, r.NumPlaces()), map[graph.LayoutID]sharers{}
	for _, i := range slices.Backward(r.Sketches.Order) {
		r.eachFlow(i, false, func(from, to graph.PlaceID) { supplies[to] |= supplies[from] | r.startsAt(from) })
	}
	r.eachFormal(func(procedure int32, position int, f *graph.Formal) {
		if id := r.LayoutOf(f.Place); id != 0 {
			c := byLayout[id]
			c.add(r.startsAt(f.Place), position, r.hasCount(procedure, position))
			byLayout[id] = c
		}
	})
	isStray, isBuffer, s := strayQuestion.In(r.Guesses), bufferQuestion.In(r.Guesses), new(stray)
	r.eachFormal(func(procedure int32, position int, f *graph.Formal) {
		l, p, starts := r.Target(f.Place), r.Place(f.Place), r.startsAt(f.Place)
		isBlank := l.IsEmpty() && p.Class() == graph.Pointer && !p.IsCode()
		isSettled := l.IsNamed() || p.Flags&graph.ByValue != 0 || p.Name != 0 || int(f.Place) >= len(r.starts)
		if starts&structStart != 0 || isSettled || l.IsPlain() && !isBlank {
			return
		}
		*s = stray{
			side: side{Layout: l}, sharers: byLayout[r.LayoutOf(f.Place)], place: p, position: position, word: r.Word,
			starts: starts, supply: supplies[f.Place], upper: r.OfUpper(f.Upper), toHub: r.toHub[f.Place], isStored: f.Stored,
			hasCount: r.hasCount(procedure, position), afterCount: r.isCount(procedure, position-1),
		}
		about := guess.Subject{Place: int32(f.Place)}
		const fewFormals = 8 // so few are seldom the work of a false merge
		if !isBlank && (s.formals < fewFormals && starts != byteStart || isStray.Odds(about, s) <= 0) {
			return
		}
		if starts == 0 && isBuffer.Odds(about, s) > oddsOfBuffer {
			starts = byteStart
		}
		if !isBlank || starts != 0 {
			f.Place, f.Guessed = r.Detach(f.Place, r.scalarLike(l, starts, s.upper)), true
		}
	})
}

// scalarLike returns a layout of the narrowest scalar among some starts, with the evidence of a
// struct's first field if that has its size. It is 0 for no starts.
func (r *run) scalarLike(from *graph.Layout, set starts, upper *graph.Meaning) graph.LayoutID {
	if set == 0 {
		return 0
	}
	f := graph.Field{Size: 1 << (bits.TrailingZeros8(uint8(set)) - 1), Typed: 1}
	if i, found := from.Search(&f); found {
		f = from.Fields[i].Unweighted()
		f.Place = r.Detach(f.Place, r.LayoutOf(f.Place))
	} else {
		f.Place = r.NewPlace(f.Size)
		r.Place(f.Place).Clues = graph.IsStored | graph.IsPointee | graph.Untyped | upper.Clues&graph.Text
	}
	if f.Size == 1 {
		f.Stride = 1
	}
	id := r.NewLayout()
	r.AddField(id, f)
	r.Layout(id).Scalars = true
	return id
}
