package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/identify/graph"
)

// SameOffset joins the uses of &p->f in different functions.
var SameOffset = &Policy{
	Name: "same-offset",
	Doc:  "Pointers to one offset inside a struct have one type.",
}

func (r *run) mergePartsAtOneOffset(id graph.LayoutID) {
	if len(r.Layout(id).Parts) < 2 {
		return
	}
	parts := slices.Clone(r.Layout(id).Parts)
	for i, p := range parts {
		for j := i - 1; p.Offset != 0 && j >= max(0, i-maxCompared) && parts[j].Offset == p.Offset; j-- {
			// A struct and its own first field begin at one offset too.
			a, b := r.Layout(parts[j].Layout), r.Layout(p.Layout)
			sameKind := a.IsEmpty() || b.IsEmpty() || a.IsPlain() == b.IsPlain()
			if sameKind && r.unite(parts[j].Layout, p.Layout) {
				break
			}
		}
	}
}

// dropRepeatedParts keeps one of the parts that have become equal.
func (r *run) dropRepeatedParts(id graph.LayoutID) {
	l := r.Layout(id)
	kept := l.Parts[:0]
	for _, p := range l.Parts {
		p.Layout = r.FindLayout(p.Layout)
		i := len(kept) - 1
		for i >= 0 && kept[i].Offset == p.Offset && kept[i].Layout != p.Layout {
			i--
		}
		if i >= 0 && kept[i].Offset == p.Offset {
			kept[i].Stride = graph.CommonStride(kept[i].Stride, p.Stride)
		} else {
			kept = append(kept, p)
		}
	}
	l.Parts = kept
}

// EmbeddedFields joins p->inner.x with the x of a function that is given &p->inner.
var EmbeddedFields = &Policy{
	Name:   "embedded-fields",
	Doc:    "A struct inside another has the fields that the outer one shows in its range.",
	Passes: rounds | tidyPass,
	Run:    shareEmbeddedFields,
}

func shareEmbeddedFields(r *run) {
	r.eachLayout(func(id graph.LayoutID) {
		for _, p := range r.Layout(id).Parts {
			inner := r.FindLayout(p.Layout)
			if inner == id || p.Offset < 0 {
				continue
			}
			if p.Offset > 0 {
				r.Layout(inner).Contained = true
			}
			r.shareFields(id, inner, p.Offset)
		}
	})
	r.update()
	r.settleFields()
}

func (r *run) shareFields(outer, inner graph.LayoutID, offset int32) {
	container, part := r.Layout(outer), r.Layout(inner)
	mayBeReusedSlot := container.OnStack && part.Calls > 1
	shared := container.Between(offset, offset+max(part.Extent(), 1))
	if len(shared) == 0 || mayBeReusedSlot || r.Compare(outer, inner, offset).Conflicts > 0 {
		return
	}
	for _, f := range shared {
		f = f.Unweighted()
		f.Offset, f.Stride = f.Offset-offset, 0
		fit := r.Fit(part, &f, f.Offset)
		isNew := fit == graph.Vacant && f.Typed > 0
		// A pointer to a number is often given a field of another sign or typedef.
		isSame := fit >= graph.Match && (!part.IsPlain() || f.Size == r.Word)
		if f.Declared == nil && (isNew || isSame) {
			r.AddField(inner, f)
		}
	}
}

// ContainerOf is for intrusive lists and trees.
//
//	struct task *t = (struct task *)((char *)link - offsetof(struct task, link));
var ContainerOf = &Policy{
	Name:   "container-of",
	Doc:    "A step back from a struct leads to a struct that contains it.",
	Passes: rounds | tidyPass,
	Run:    findContainers,
}

// embedding is a layout at an offset in some other.
type embedding struct {
	inner  graph.LayoutID
	offset int32
}

func findContainers(r *run) {
	var stepsBack []graph.LayoutID
	containers := map[embedding][]graph.LayoutID{}
	r.eachLayout(func(id graph.LayoutID) {
		if l := r.Layout(id); len(l.Parts) > 0 && l.Parts[0].Offset < 0 && !l.IsArray && !l.IsPlain() {
			stepsBack = append(stepsBack, id)
			for _, p := range l.Parts {
				containers[embedding{id, -p.Offset}] = nil
			}
		}
	})
	if len(stepsBack) == 0 {
		return
	}
	r.eachLayout(func(id graph.LayoutID) {
		for _, p := range r.Layout(id).Parts {
			at := embedding{r.FindLayout(p.Layout), p.Offset}
			if known, wanted := containers[at]; wanted && at.inner != id {
				containers[at] = append(known, id)
			}
		}
	})
	for _, id := range stepsBack {
		for _, p := range slices.Clone(r.Layout(id).Parts) {
			outer := r.Layout(p.Layout)
			isText := outer.Widest == 1 && outer.IsPlain()
			if p.Offset < 0 && p.Stride == 0 && !isText && outer != r.Layout(id) {
				r.addContainer(p.Layout, embedding{id, -p.Offset}, containers[embedding{id, -p.Offset}])
			}
		}
	}
	r.update()
	r.settleFields()
}

// addContainer makes a layout the container of an embedding. Those that are known to contain it
// there are the same struct, if they all agree.
func (r *run) addContainer(outer graph.LayoutID, at embedding, known []graph.LayoutID) {
	r.AddPart(outer, graph.Part{Offset: at.offset, Layout: at.inner})
	if known = r.Distinct(slices.Clone(known)); len(known) <= maxCompared {
		if _, share := r.Consensus(known); share == graph.Unanimous {
			for _, container := range known {
				r.unite(container, outer)
			}
		}
	}
	// What the code reads at negative offsets from the inner struct are the container's fields.
	for _, f := range slices.Clone(r.Layout(at.inner).Between(-at.offset, 0)) {
		f = f.Unweighted()
		f.Offset += at.offset
		if r.Fit(r.Layout(outer), &f, f.Offset) != graph.Conflict {
			r.AddField(outer, f)
		}
	}
}
