package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// Classes uses what C++ leaves in a binary: mangled names, and the stores of vtables.
var Classes = &Policy{
	Name:   "classes",
	Doc:    "A pointer that a C++ name types, or whose target is given a vtable, points to that class.",
	Passes: firstPass,
	Run:    bindClasses,
}

func bindClasses(r *run) {
	for i := range r.Procedures {
		proc := &r.Sketches.Procedures[i]
		r.bindSpelledFormals(r.Procedures[i].Ins, proc.Ins)
		r.bindSpelledFormals(r.Procedures[i].Outs, proc.Outs)
	}
	instances := r.findInstances()
	if len(r.Classes.Names) == 0 {
		return
	}
	r.within(LibraryClasses, r.declareLibraryClasses)
	for i := range r.Sketches.Classes { // a deleting destructor tells operator delete the size
		if l := r.Layout(r.ClassLayout(graph.ClassAt(i))); l.AtLeast >= l.Extent() && l.AtLeast > 0 {
			l.Size = l.AtLeast
		}
	}
	// A constructor installs the vtable of each base in turn, so the most derived class counts.
	slices.SortStableFunc(instances, func(a, b instance) int { return cmp.Compare(b.class, a.class) })
	for _, x := range instances {
		r.bindInstance(r.Pointee(x.place), r.ClassLayout(x.class))
	}
	r.update()
}

func (r *run) bindSpelledFormals(own []graph.Formal, declared []constraint.Formal) {
	for i, f := range own[:min(len(own), len(declared))] {
		name, stars, ok := graph.PointerToClass(strings.TrimPrefix(declared[i].Type, "const "))
		if !ok {
			continue
		}
		id := f.Place
		for ; stars > 1; stars-- {
			inner := r.NewPlace(r.Word)
			r.Place(id).Vote(graph.Pointer, graph.Proof)
			r.AddField(r.Pointee(id), graph.Field{Size: r.Word, Place: inner, Typed: 1})
			id = inner
		}
		r.Place(id).Vote(graph.Pointer, graph.Proof)
		r.Merge(r.ClassLayout(r.AddClass(name)), r.Pointee(id))
	}
}

// instance is a pointer that has the atom of a class.
type instance struct {
	place graph.PlaceID
	class graph.ClassID
}

func (r *run) findInstances() (list []instance) {
	lattice := r.Sketches.Lattice
	names := map[constraint.Atom]string{}
	for a := range constraint.Atom(lattice.Len()) {
		if name, stars, ok := graph.PointerToClass(lattice.Name(a)); ok && stars == 1 {
			names[a] = name
		}
	}
	if len(names) == 0 {
		return nil
	}
	for _, i := range r.Sketches.Order {
		for _, e := range r.Sketches.Procedures[i].Evidence {
			if e.Weight != sketch.FromCallee && !e.Atom.Builtin() && names[e.Atom] != "" {
				list = append(list, instance{r.Procedures[i].PlaceOf(e.Node), r.AddClass(names[e.Atom])})
			}
		}
	}
	return list
}

// bindInstance makes a layout a class or, if there is more to it, something that begins with one.
func (r *run) bindInstance(id, class graph.LayoutID) {
	l, size := r.Layout(id), r.Layout(class).Size
	isLonger := size != 0 && l.Reach() > size
	mayHoldMore := l.OnStack && (size == 0 || r.Compare(id, class, 0).Conflicts > 0)
	switch {
	case l.Class != 0:
	case isLonger || mayHoldMore:
		r.AddPart(id, graph.Part{Layout: class})
	default:
		r.Merge(class, id)
	}
}

// ClassSizes stops a class from taking in the fields of its derived classes, and of all the structs
// that have it as their first field.
var ClassSizes = &Policy{
	Name:   "class-sizes",
	Doc:    "If nothing gives the size of a base, or of a class with no vtable, it ends after the last field that its methods use.",
	Passes: firstPass,
	Run:    guessClassSizes,
}

func guessClassSizes(r *run) {
	for _, c := range r.Sketches.Classes {
		for _, b := range c.Bases {
			if r.Classes.Hierarchy.Slots(b.Class) > 0 {
				r.guessClassSize(graph.ClassAt(b.Class))
			}
		}
	}
	for i := range r.Classes.Names {
		if c := graph.ClassAt(i); r.Described(c).Tables == nil && r.Layout(r.ClassLayout(c)).Reach() > 0 {
			r.guessClassSize(c)
		}
	}
}

func (r *run) guessClassSize(c graph.ClassID) {
	l := r.Layout(r.ClassLayout(c))
	if l.Size != 0 {
		return
	}
	size := max(l.Reach(), r.Word)
	if n := len(l.Parts); n > 0 {
		last := l.Parts[n-1]
		size = max(size, last.Offset+max(r.Layout(last.Layout).Reach(), 1))
	}
	for _, b := range r.Described(c).Bases {
		size = max(size, b.Offset+r.Layout(r.ClassLayout(graph.ClassAt(b.Class))).Size)
	}
	l.Size = (size + r.Word - 1) / r.Word * r.Word
}

// Inheritance goes both ways, but each class keeps its own pointer to its vtable.
var Inheritance = &Policy{
	Name:   "inheritance",
	Doc:    "A base class and the classes that derive from it share the fields in the base's range.",
	Passes: firstPass | guessPass,
	Run:    shareInheritedFields,
}

func shareInheritedFields(r *run) {
	eachBase := func(i int, visit func(derived, base graph.LayoutID, offset, size int32)) {
		for _, b := range r.Sketches.Classes[i].Bases {
			if base := r.ClassLayout(graph.ClassAt(b.Class)); b.Offset >= 0 && b.Offset < graph.MaxSize {
				visit(r.ClassLayout(graph.ClassAt(i)), base, b.Offset, r.Layout(base).Reach())
			}
		}
	}
	for i := range slices.Backward(r.Sketches.Classes) {
		eachBase(i, func(derived, base graph.LayoutID, offset, size int32) {
			r.copyRange(derived, base, offset, size, -offset)
		})
	}
	for i := range r.Sketches.Classes {
		eachBase(i, func(derived, base graph.LayoutID, offset, size int32) { r.copyRange(base, derived, 0, size, offset) })
	}
}

// copyRange gives one class the fields and parts that another has in a range, moved by shift bytes.
func (r *run) copyRange(from, to graph.LayoutID, start, size, shift int32) {
	end := start + size
	for _, f := range slices.Clone(r.Layout(from).Between(start, end)) {
		fits, mayBeVptr := f.End() <= end, f.Offset == start
		f = f.Unweighted()
		f.Offset += shift
		if _, hasOwn := r.Layout(to).Search(&f); !fits || mayBeVptr && hasOwn {
			continue
		}
		if mayBeVptr && f.Place != 0 {
			f.Place = r.NewPlace(f.Size)
		}
		r.AddField(to, f)
	}
	for _, p := range slices.Clone(r.Layout(from).Parts) {
		if p.Offset > start && p.Offset < end {
			p.Offset += shift
			r.AddPart(to, p)
		}
	}
}

// CommonBase is needed because layouts of two classes never merge.
var CommonBase = &Policy{
	Name: "common-base",
	Doc:  "A pointer that is given objects of several classes points to their nearest common base.",
}

// upcast returns the places with one for that base in the stead of those for the classes.
func (r *run) upcast(places []graph.PlaceID) []graph.PlaceID {
	if len(r.Sketches.Classes) == 0 || !r.uses(CommonBase) {
		return places
	}
	var base graph.ClassID
	several := false
	for _, id := range places {
		switch class := r.Target(id).Class; {
		case class == 0 || class == base:
		case base == 0:
			base = class
		default:
			base, several = graph.ClassAt(r.Classes.Hierarchy.Common(base.Index(), class.Index())), true
			if base == 0 {
				return places
			}
		}
	}
	if !several {
		return places
	}
	common := r.NewPlace(r.Word)
	r.Place(common).Vote(graph.Pointer, graph.Proof)
	r.Place(common).Layout = r.ClassLayout(base)
	others := slices.DeleteFunc(slices.Clone(places), func(id graph.PlaceID) bool { return r.Target(id).Class != 0 })
	return append(others, common)
}
