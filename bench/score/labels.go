package main

import (
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// labels counts the pointers to one layout by the id of their true pointee.
type labels map[int]float64

// commonest returns the id with the highest count, or -1, and the sum of all counts.
func (l labels) commonest() (id int, total float64) {
	id = -1
	for other, n := range l {
		total += n
		if id < 0 || n > l[id] || n == l[id] && other < id {
			id = other
		}
	}
	return id, total
}

// labelledPlace is a place with its true type.
type labelledPlace struct {
	place  graph.PlaceID
	want   *ctype
	count  float64
	formal *formal // or nil
	reach  int32   // of what it points to, before any merge
}

// What a label counts for, if it is not that of a formal. Sums of these are exact.
const (
	countOfField  = 0.25
	countOfGlobal = 0.25
)

// labeller follows the true types of a graph's layouts while policies merge them.
type labeller struct {
	*program
	g         *graph.Graph
	places    []labelledPlace
	users     map[int]float64 // by true pointee: the formals that have it
	byPlace   map[graph.PlaceID]*ctype
	formalsOf map[graph.LayoutID][]labelledPlace // as of the last index
	byLayout  map[graph.LayoutID]labels
	steps     int // of the history, that byLayout has followed
	indexed   int // the steps when it was last made anew
}

func newLabeller(p *program, g *graph.Graph) *labeller {
	l := &labeller{program: p, g: g, users: map[int]float64{}, byPlace: map[graph.PlaceID]*ctype{}}
	seen := map[graph.LayoutID]bool{}
	for _, f := range p.formals {
		if id := f.placeIn(g); id != 0 {
			l.users[p.truth.pointee(f.want).ID]++
			l.add(labelledPlace{id, f.want, 1, &f, g.Target(id).Reach()}, seen)
		}
	}
	l.index()
	return l
}

// add labels a place, and what its function reaches through it.
func (l *labeller) add(p labelledPlace, seen map[graph.LayoutID]bool) {
	l.places = append(l.places, p)
	if l.byPlace[p.place] == nil {
		l.byPlace[p.place] = p.want
	}
	id, pointee := l.g.LayoutOf(p.place), l.truth.pointee(p.want)
	if id == 0 || seen[id] || pointee == missing {
		return
	}
	seen[id] = true
	for _, f := range l.g.Layout(id).Fields {
		want := l.truth.scalarAt(pointee, int64(f.Offset), int64(f.Size))
		if want == nil || f.Place == 0 {
			continue
		}
		for _, place := range l.g.PlacesOf(&f, nil) {
			l.add(labelledPlace{place, want, countOfField, nil, 0}, seen)
		}
	}
}

// index finds the layouts of the labelled places.
func (l *labeller) index() {
	l.byLayout, l.steps, l.indexed = map[graph.LayoutID]labels{}, len(l.g.History.Steps), len(l.g.History.Steps)
	l.formalsOf = map[graph.LayoutID][]labelledPlace{}
	for i, p := range l.places {
		if p.formal != nil { // a policy may have given it another place
			p.place = p.formal.placeIn(l.g)
			l.places[i], l.byPlace[p.place] = p, p.want
			l.formalsOf[l.g.LayoutOf(p.place)] = append(l.formalsOf[l.g.LayoutOf(p.place)], p)
		}
		if pointee := l.truth.pointee(p.want); pointee != missing && pointee.Kind != "void" {
			l.count(l.g.LayoutOf(p.place), pointee.ID, p.count)
		}
	}
}

func (l *labeller) count(id graph.LayoutID, label int, n float64) {
	if id == 0 {
		return
	}
	if l.byLayout[id] == nil {
		l.byLayout[id] = labels{}
	}
	l.byLayout[id][label] += n
}

// catchUp follows the merges so far. A place that gains its first layout makes no merge, so now
// and then it starts afresh.
func (l *labeller) catchUp() {
	const placesPerStep = 32
	steps := l.g.History.Steps
	if placesPerStep*(len(steps)-l.indexed) > len(l.places) {
		l.index()
	}
	for ; l.steps < len(steps); l.steps++ {
		for label, n := range l.byLayout[steps[l.steps].Layout] {
			l.count(steps[l.steps].Into, label, n)
		}
	}
}

// typeOf returns the true type of most pointers to a representative, or nil, and how many have a label.
func (l *labeller) typeOf(id graph.LayoutID) (*ctype, float64) {
	label, total := l.byLayout[id].commonest()
	if label < 0 {
		return nil, 0
	}
	return l.truth.resolve(label), total
}

// scalarAt returns the true scalar of a size at an offset in a type, or nil. It looks into no union.
func (r *result) scalarAt(t *ctype, offset, size int64) *ctype {
	switch {
	case offset < 0 || t.Kind == "union":
	case t.Kind == "array":
		if element := r.resolve(t.Of); element.Size > 0 && (t.Count == 0 || offset < t.Count*element.Size) {
			return r.scalarAt(element, offset%element.Size, size)
		}
	case t.Kind == "struct":
		for _, f := range slices.Backward(t.Fields) {
			if f.Offset <= offset {
				return r.scalarAt(r.resolve(f.Type), offset-f.Offset, size)
			}
		}
	case offset == 0 && size == t.Size:
		return t
	}
	return nil
}
