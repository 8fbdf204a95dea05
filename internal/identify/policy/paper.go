package policy

import (
	"encoding/binary"
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// RefineParameters is solve.Options.Refine.
var RefineParameters = &Policy{
	Name:  "refine-parameters",
	Doc:   "A parameter gains what all the arguments of its calls have in common, and a result what its uses need.",
	Stage: Solve,
	Paper: "examples 4.3 and G.1",
}

// SeparateSketches is solve.Options.Separate. Sketches then never meet, which leaves the policies
// that follow calls and fields nothing to do.
var SeparateSketches = &Policy{
	Name:      "separate-sketches",
	Doc:       "Each call copies its callee's whole scheme, and each variable's type is its own sketch.",
	Stage:     Solve,
	Paper:     "algorithms F.1 and F.2",
	PaperOnly: true,
}

// Reroll is for a walk whose first step is unrolled. Its first node looks like a struct of its own
// that points to the list.
//
//	n = head->next; while (n) { sum += n->value; n = n->next; }
var Reroll = &Policy{
	Name:   "reroll",
	Doc:    "A struct that points to a list, and has most of the fields of the list's nodes, is one of them.",
	Paper:  "example G.3",
	Passes: tidyPass,
	Run:    reroll,
}

func reroll(r *run) {
	r.eachLayout(func(id graph.LayoutID) {
		l := r.Layout(id)
		if l.IsPlain() {
			return
		}
		for _, f := range l.Fields {
			if next := r.LayoutOf(f.Place); next != id && r.pointsToItself(next, f.Offset) && r.isViewOf(id, next) {
				r.Merge(id, next)
				return
			}
		}
	})
}

func (r *run) pointsToItself(id graph.LayoutID, offset int32) bool {
	return slices.ContainsFunc(r.Layout(id).Between(offset, offset+1), func(f graph.Field) bool { return r.LayoutOf(f.Place) == id })
}

// isViewOf reports whether a layout has more than half of the fields of another, and no others.
func (r *run) isViewOf(view, whole graph.LayoutID) bool {
	n, all := len(r.Layout(view).Fields), len(r.Layout(whole).Fields)
	k := r.Compare(view, whole, 0)
	return n <= all && 2*n > all && k.Conflicts+k.Unmatched == 0 && !k.TooLarge
}

// EqualSketches is right for sketches, which are values. It is wrong for source structs, many of
// which look alike.
var EqualSketches = &Policy{
	Name:      "equal-sketches",
	Doc:       "Two sketches that unfold to the same tree are one type.",
	Paper:     "definition 3.5",
	PaperOnly: true,
	Passes:    genericPass,
	Run:       mergeEqualSketches,
}

// maxRefinements bounds the depth at which two sketches can be told apart. If it is reached,
// nothing is merged.
const maxRefinements = 64

// mergeEqualSketches minimises the graph as an automaton, by Moore's partition refinement.
func mergeEqualSketches(r *run) {
	blocks := make([]int32, r.NumLayouts())
	for step, count := 0, -1; step < maxRefinements && r.Err() == nil; step++ {
		next, index := make([]int32, len(blocks)), map[string]int32{}
		r.eachLayout(func(id graph.LayoutID) {
			key := r.describe(id, blocks)
			if index[key] == 0 {
				index[key] = int32(id)
			}
			next[id] = index[key]
		})
		if len(index) == count {
			r.eachLayout(func(id graph.LayoutID) { r.Merge(graph.LayoutID(next[id]), id) })
			return
		}
		blocks, count = next, len(index)
	}
}

// describe spells a layout, with the block of each layout that it points to. Whatever is more than
// a tree of fields is equal only to itself.
func (r *run) describe(id graph.LayoutID, blocks []int32) string {
	l := r.Layout(id)
	var key []byte
	add := func(numbers ...int32) {
		for _, n := range numbers {
			key = binary.AppendVarint(key, int64(n))
		}
	}
	if add(blocks[id], l.Size, l.Stride); l.IsNamed() || len(l.Parts) > 0 {
		add(int32(id))
	}
	for i := range l.Fields {
		f := &l.Fields[i]
		p := r.Place(f.Place)
		add(f.Offset, f.Size, f.Count, int32(f.Classes()), blocks[r.LayoutOf(f.Place)])
		add(int32(p.Class()), int32(p.Sign()), int32(p.Name), int32(p.Tags), int32(min(p.Votes[graph.Code], 1)))
		if f.Declared != nil {
			key = append(key, f.Declared.Name...)
		}
	}
	return string(key)
}
