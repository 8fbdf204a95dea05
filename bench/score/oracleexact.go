package main

import (
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// outcomes says which types of a finished trial are right.
type outcomes struct {
	trial      *trial
	comparison *comparison
	formals    map[[2]int]answer // by procedure and position
	structs    map[string]*ctype
	globals    map[uint64]answer
}

func (o *oracle) finish(t *trial) {
	c := &comparison{truth: t.truth, got: t.got, layouts: map[[2]int]layout{}, means: map[string]mean{}}
	o.outcomes = outcomes{t, c, map[[2]int]answer{}, map[string]*ctype{}, map[uint64]answer{}}
	for _, v := range t.variables() {
		o.formals[[2]int{v.procedure, v.position}] = either(true, c.exact(v.want, v.have, 0))
	}
	for i := range t.got.Types {
		o.structs[t.got.Types[i].Name] = &t.got.Types[i]
	}
	for _, g := range t.truth.Globals {
		o.globals[parseAddress(g.Address)] = answer{yes: countOfGlobal}
	}
	c.globals()
	for _, m := range c.misses {
		o.globals[parseAddress(m.address)] = answer{no: countOfGlobal}
	}
}

func (o *oracle) exact(about guess.Subject) answer {
	switch {
	case about.Other != 0:
		return o.globals[o.g.Sketches.Globals[about.Other-1].Address]
	case about.Layout == 0:
		if a, paired := o.formals[[2]int{int(about.Place), int(about.Offset)}]; paired {
			return a
		}
		return either(o.functions[int(about.Place)] != nil, false)
	}
	want, _ := o.typeOf(graph.LayoutID(about.Layout))
	have := o.structs[o.trial.Targets[about.Layout].Name]
	if want == nil || have == nil || len(want.Fields) == 0 {
		return answer{}
	}
	offset, size := int64(about.Offset), int64(about.Size)
	field, had := o.truth.scalarAt(want, offset, size), o.trial.got.scalarAt(have, offset, size)
	switch {
	case had == nil || field == nil && len(o.truth.classesAt(want, offset, size)) > 0: // an aggregate, or part of a union
		return answer{}
	case field != nil && o.comparison.exact(field, had, 0):
		return answer{yes: countOfField}
	}
	return answer{no: countOfField}
}
