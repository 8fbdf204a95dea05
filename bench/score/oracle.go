package main

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// isOnOutcome reports whether a question can be answered only once the result is whole.
func isOnOutcome(question string) bool { return strings.HasSuffix(question, " is exact") }

// answer is the truth on one guess: how much a no would cost, and how much a yes.
type answer struct{ yes, no float64 }

// oracle knows the true answers to the guesses of one run.
type oracle struct {
	*labeller
	functions map[int]*function // of the truth, by procedure
	outcomes
	answered map[placeQuestion]bool
	scalars  map[graph.PlaceID][]labelledPlace // by representative, once all merges are done
	members  map[*ctype]float64
	begun    map[string]bool               // by question
	asked    map[[2]graph.LayoutID]float64 // how often, by pair
}

func newOracle(p *program, g *graph.Graph) *oracle {
	o := &oracle{labeller: newLabeller(p, g), answered: map[placeQuestion]bool{}, members: map[*ctype]float64{},
		asked: map[[2]graph.LayoutID]float64{}, functions: map[int]*function{}, begun: map[string]bool{}}
	for _, f := range p.formals {
		o.functions[f.procedure] = &p.truth.Functions[f.function]
	}
	return o
}

// either is the answer on one variable, if the truth has it.
func either(known, holds bool) answer {
	switch {
	case !known:
		return answer{}
	case holds:
		return answer{yes: 1}
	}
	return answer{no: 1}
}

func (o *oracle) answer(r *guess.Record) answer {
	if !o.begun[r.Question] { // the policies before it may have moved formals
		o.begun[r.Question] = true
		o.index()
	}
	switch r.Question {
	case "linked structs are one", "similar structs are one":
		return o.merge(graph.LayoutID(r.About.Layout), graph.LayoutID(r.About.Other))
	case "struct ends here":
		return o.cut(graph.LayoutID(r.About.Layout), r.About.Offset)
	case "int is unsigned", "long is unsigned", "byte is a char", "number is a bool", "word is a pointer":
		return o.number(r.Question, graph.PlaceID(r.About.Place), int64(r.About.Size))
	case "pointee is a struct":
		return o.pointee(graph.LayoutID(r.About.Layout))
	case "access is a field", "access is of bytes", "access is part of an int":
		return o.member(r.Question, r.About)
	case "formal has a suggested struct":
		return o.adoption(graph.PlaceID(r.About.Place), graph.LayoutID(r.About.Layout))
	case "arguments have one type", "values of a field have one type":
		return o.group(graph.PlaceID(r.About.Place))
	case "callback has another parameter":
		f := o.functions[int(r.About.Place)]
		return either(f != nil, f != nil && len(f.Params) > int(r.About.Offset))
	case "unused result is meant":
		f := o.functions[int(r.About.Place)]
		return either(f != nil, f != nil && o.truth.resolve(f.Return).Kind != "void")
	case "formal points to no struct", "blank formal is a buffer":
		return o.plain(r.Question, graph.PlaceID(r.About.Place))
	}
	if isOnOutcome(r.Question) {
		return o.exact(r.About)
	}
	return answer{}
}

// labelScalars lists the true types of each representative, with those that formals point to.
func (o *oracle) labelScalars() {
	const fieldDiscount = 8 // there are many fields, and only their class is scored
	o.index()
	o.scalars = map[graph.PlaceID][]labelledPlace{}
	for _, p := range o.places {
		if p.formal == nil {
			p.count /= fieldDiscount
		}
		for range maxDepth {
			id, fields := o.g.Find(p.place), o.g.Target(p.place).Fields
			o.scalars[id] = append(o.scalars[id], p)
			p.want = o.truth.pointee(p.want)
			i := slices.IndexFunc(fields, func(f graph.Field) bool { return int64(f.Size) == p.want.Size && f.Offset >= 0 && f.Place != 0 })
			if p.formal == nil || p.want.isRecord() || i < 0 {
				break
			}
			p.place = fields[i].Place
		}
	}
}

// number answers a question on a place by all its labels, the first time that it is asked.
func (o *oracle) number(question string, id graph.PlaceID, size int64) (a answer) {
	if o.scalars == nil {
		o.labelScalars()
	}
	if o.answered[placeQuestion{question, id}] {
		return a
	}
	o.answered[placeQuestion{question, id}] = true
	for _, p := range o.scalars[id] {
		t, applies, holds := p.want, false, false
		switch question {
		case "int is unsigned", "long is unsigned":
			applies, holds = t.Kind == "int" && t.Size == cmp.Or(size, 4), !t.isSigned()
		case "byte is a char":
			applies, holds = t.Size == 1 && (t.Kind == "int" || t.Kind == "char"), t.Kind == "char"
		case "number is a bool":
			applies, holds = t.class() == "integer", t.Kind == "bool"
		case "word is a pointer":
			applies, holds = t.class() == "integer" || t.Kind == "pointer", t.Kind == "pointer"
		}
		if applies && holds {
			a.yes += p.count
		} else if applies {
			a.no += p.count
		}
	}
	return a
}

type placeQuestion struct {
	question string
	place    graph.PlaceID
}

func (o *oracle) pointee(id graph.LayoutID) (a answer) {
	if o.scalars == nil {
		o.labelScalars()
	}
	for _, p := range o.formalsOf[id] {
		switch want := o.truth.pointee(p.want); {
		case want.isRecord() && o.truth.soleMember(want) == nil:
			a.yes++
		case want.Kind != "void" && want != missing && !want.isRecord():
			a.no++
		}
	}
	return a.damped()
}

// damped makes an answer count by the square root of its variables.
func (a answer) damped() answer {
	scale := 1 / math.Sqrt(max(a.yes+a.no, 1))
	return answer{a.yes * scale, a.no * scale}
}

// member answers a question on one access by the true struct of each formal. The formals share
// their count among the fields, as they do in layout_p.
func (o *oracle) member(question string, about guess.Subject) (a answer) {
	if o.scalars == nil {
		o.labelScalars()
	}
	id, offset, size := graph.LayoutID(about.Layout), int64(about.Offset), int64(about.Size)
	counts := labels{}
	for _, p := range o.formalsOf[id] {
		counts[o.truth.pointee(p.want).ID]++
	}
	for label, n := range counts {
		want := o.truth.resolve(label)
		has := func(offset, size int64) bool { return len(o.truth.classesAt(want, offset, size)) > 0 }
		holds := has(offset, size)
		switch question {
		case "access is of bytes":
			holds = has(offset, 1) && has(offset+size-1, 1)
		case "access is part of an int":
			holds = has(offset/4*4, 4)
		}
		if len(want.Fields) > 0 && holds {
			a.yes += n
		} else if len(want.Fields) > 0 {
			a.no += n
		}
	}
	a = a.damped()
	const importance = 4
	share := importance / float64(max(len(o.g.Layout(id).Fields), importance))
	return answer{a.yes * share, a.no * share}
}

func (o *oracle) plain(question string, place graph.PlaceID) answer {
	declared := o.byPlace[place]
	if declared == nil {
		return answer{}
	}
	want := o.truth.pointee(declared)
	if question == "blank formal is a buffer" {
		return either(true, want.Size == 1 && want.class() == "integer")
	}
	return either(want.Kind != "void" && (!want.isRecord() || o.truth.soleMember(want) == nil), !want.isRecord())
}
