package lower

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/cxx"
)

// A C++ class is an object with a name. Objects of two classes never merge: where they meet, the
// place has the type of their common base.

// classID is an index into classes.list, plus one. The classes of the program come first.
type classID int32

type class struct {
	name   string
	object objectID
}

// instance is a pointer to an object that is given the vtable of a class.
type instance struct {
	cell  cellID
	class classID
}

type classes struct {
	hierarchy *cxx.Hierarchy // nil if there are no classes
	list      []class
	named     map[string]classID
	instances []instance
	virtuals  map[uint64]int32 // procedures by address
}

// describedClass returns the bases and tables of a class.
func (l *lowerer) describedClass(id classID) constraint.Class {
	if int(id) > len(l.program.Classes) {
		return constraint.Class{}
	}
	return l.program.Classes[id-1]
}

// classNamed returns the class of a name, adding it if there is none.
func (l *lowerer) classNamed(name string) classID {
	c := &l.classes
	if c.hierarchy == nil {
		c.hierarchy, c.named = cxx.NewHierarchy(l.program.Classes), map[string]classID{}
		for _, described := range l.program.Classes {
			l.classNamed(described.Name)
		}
	}
	if c.named[name] == 0 {
		id := l.newObject()
		c.list = append(c.list, class{name, id})
		c.named[name], l.objects[id].class, l.objects[id].shared = classID(len(c.list)), classID(len(c.list)), true
		l.declareLibraryClass(id, libraryClasses[name])
	}
	return c.named[name]
}

func (l *lowerer) classObject(id classID) objectID { return l.findObject(l.classes.list[id-1].object) }

// pointerToClass splits the spelling of a pointer to a class.
func pointerToClass(spelling string) (name string, stars int, ok bool) {
	pointee := strings.TrimRight(spelling, "*")
	name, ok = strings.CutPrefix(pointee, constraint.ClassPrefix)
	stars = len(spelling) - len(pointee)
	return name, stars, ok && stars > 0 && stars <= deepest
}

// spelled reports whether a name gives the types of some parameters. It seldom gives the result.
func spelled(proc *constraint.Procedure) bool {
	return cxx.Mangled(proc.Name) && slices.ContainsFunc(proc.Ins, func(f constraint.Formal) bool { return f.Type != "" })
}

// noteInstance remembers a cell that has the atom of a class.
func (l *lowerer) noteInstance(id cellID, a constraint.Atom) {
	if name, stars, ok := pointerToClass(l.program.Lattice.Name(a)); ok && stars == 1 {
		l.classes.instances = append(l.classes.instances, instance{id, l.classNamed(name)})
	}
}

// rivals reports whether two objects are different classes.
func (o *object) rivals(other *object) bool {
	return o.class != 0 && other.class != 0 && o.class != other.class
}

// linkClasses gives each class what its members and constructors show of it.
func (l *lowerer) linkClasses() {
	if len(l.program.Classes) > 0 {
		l.classNamed(l.program.Classes[0].Name)
	}
	for i, proc := range l.program.Procedures {
		l.bindFormals(l.procedures[i].ins, proc.Ins)
		l.bindFormals(l.procedures[i].outs, proc.Outs)
	}
	if l.classes.hierarchy == nil {
		return
	}
	// A deleting destructor tells operator delete the size.
	for i := range l.program.Classes {
		if o := l.object(l.classObject(classID(i + 1))); o.atLeast >= o.extent() {
			o.size = o.atLeast
		}
	}
	// A constructor installs the vtable of each base in turn, so the most derived class counts.
	slices.SortStableFunc(l.classes.instances, func(a, b instance) int { return cmp.Compare(b.class, a.class) })
	for _, x := range l.classes.instances {
		id, class := l.pointee(x.cell), l.classObject(x.class)
		switch o, size := &l.objects[id], l.objects[class].size; {
		case o.class != 0:
		case size != 0 && o.reach() > size, o.frame && (size == 0 || l.compare(id, class, 0).conflicts > 0):
			l.addPart(id, part{object: class})
		default:
			l.merge(class, id)
		}
	}
	l.resolveArithmetic()
	l.closeClasses()
	l.inherit()
	l.linkOverriders()
}

func (l *lowerer) bindFormals(own []formal, declared []constraint.Formal) {
	for i, f := range own[:min(len(own), len(declared))] {
		if name, stars, ok := pointerToClass(strings.TrimPrefix(declared[i].Type, "const ")); ok {
			l.bindClass(f.cell, l.classNamed(name), stars)
		}
	}
}

func (l *lowerer) bindClass(id cellID, class classID, stars int) {
	for ; stars > 1; stars-- {
		inner := l.newCell(l.word)
		l.edit(id).vote(pointer, proof)
		l.insert(l.pointee(id), member{size: l.word, cell: inner, strong: 1})
		id = inner
	}
	l.edit(id).vote(pointer, proof)
	l.merge(l.classObject(class), l.pointee(id))
}

// closeClasses is the policy for a class of unknown size that other objects begin with: it ends
// where its own members stop using it. Otherwise it would take in the fields of all its heirs, and
// of all that have it as their first field.
func (l *lowerer) closeClasses() {
	for _, c := range l.program.Classes {
		for _, b := range c.Bases {
			if l.classes.hierarchy.Slots(b.Class) > 0 {
				l.closeClass(classID(b.Class + 1))
			}
		}
	}
	for i, c := range l.classes.list {
		if o := l.object(c.object); l.describedClass(classID(i+1)).Tables == nil && o.reach() > 0 {
			l.closeClass(classID(i + 1))
		}
	}
}

func (l *lowerer) closeClass(id classID) {
	o := l.object(l.classObject(id))
	if o.size != 0 {
		return
	}
	size := max(o.reach(), l.word)
	if n := len(o.parts); n > 0 {
		size = max(size, o.parts[n-1].offset+max(l.object(o.parts[n-1].object).reach(), 1))
	}
	for _, b := range l.describedClass(id).Bases {
		size = max(size, b.Offset+l.object(l.classObject(classID(b.Class+1))).size)
	}
	o.size = (size + l.word - 1) / l.word * l.word
}

// inherit shares the members of each base with its heirs, both ways. Each class keeps its own
// pointer to its vtable.
func (l *lowerer) inherit() {
	share := func(from, to objectID, start, end, shift int32) {
		source := *l.object(from)
		for _, m := range slices.Clone(source.members[source.from(start):source.from(end)]) {
			if _, found := l.object(to).search(&member{offset: m.offset + shift, size: m.size, declared: m.declared}); m.end() <= end && (m.offset > start || !found) {
				if m = m.echo(); m.offset == start && m.cell != 0 {
					m.cell = l.newCell(m.size)
				}
				m.offset += shift
				l.insert(to, m)
			}
		}
		for _, p := range slices.Clone(source.parts) {
			if p.offset > start && p.offset < end {
				l.addPart(to, part{p.offset + shift, p.stride, p.object})
			}
		}
	}
	each := func(i int, visit func(heir, base objectID, offset, size int32)) {
		for _, b := range l.program.Classes[i].Bases {
			if heir, base := l.classObject(classID(i+1)), l.classObject(classID(b.Class+1)); b.Offset >= 0 && b.Offset < 1<<24 {
				visit(heir, base, b.Offset, l.objects[base].reach())
			}
		}
	}
	for i := range slices.Backward(l.program.Classes) {
		each(i, func(heir, base objectID, offset, size int32) { share(heir, base, offset, offset+size, -offset) })
	}
	for i := range l.program.Classes {
		each(i, func(heir, base objectID, offset, size int32) { share(base, heir, 0, size, offset) })
	}
}

// family returns the procedures of a slot.
func (l *lowerer) family(index int) (procedures []int32) {
	for _, addr := range l.classes.hierarchy.Families[index] {
		if i, ok := l.classes.virtuals[addr]; ok {
			procedures = append(procedures, i)
		}
	}
	return procedures
}

// linkOverriders is the policy that the functions of a slot share a signature, apart from this.
func (l *lowerer) linkOverriders() {
	l.classes.virtuals = map[uint64]int32{}
	for i, proc := range l.program.Procedures {
		if proc.Kind == constraint.Defined && proc.Address != 0 {
			l.classes.virtuals[proc.Address] = int32(i)
		}
	}
	for index := range l.classes.hierarchy.Families {
		places := map[int][]*formal{} // the result is -1
		for _, f := range l.family(index) {
			own := &l.procedures[f]
			for j, in := range l.program.Procedures[f].Ins[:min(len(own.ins), len(l.program.Procedures[f].Ins))] {
				if in.Name != "this" {
					places[j] = append(places[j], &own.ins[j])
				}
			}
			if len(own.outs) > 0 {
				places[-1] = append(places[-1], &own.outs[0])
			}
		}
		for j := -1; j <= len(places); j++ {
			l.shareFormal(places[j], j >= 0)
		}
	}
}

func (l *lowerer) shareFormal(formals []*formal, parameter bool) {
	if len(formals) < 2 {
		return
	}
	first := slices.MaxFunc(formals, func(a, b *formal) int { return cmp.Compare(l.substance(a.cell), l.substance(b.cell)) })
	fact := first.fact
	for _, f := range formals {
		l.joinOrLoosen(first.cell, f.cell)
		if fact.Upper == 0 || l.meaningOfBound(f.fact.Upper, true).flags&written != 0 {
			fact = f.fact
		}
	}
	for _, f := range formals {
		if parameter { // it is const only if no overrider writes through it
			f.fact = fact
		}
	}
}

// linkVirtualCalls lets the arguments and result of each call through a vtable meet those of the
// slot, once it is known which objects are classes.
func (l *lowerer) linkVirtualCalls() {
	if len(l.program.Classes) == 0 {
		return
	}
	callees := map[cellID]int32{}
	for i := range int32(len(l.program.Classes)) {
		o := l.object(l.classObject(classID(i + 1)))
		at, found := o.search(&member{size: l.word})
		if !found {
			continue
		}
		for _, slot := range l.object(l.objectOf(o.members[at].cell)).members {
			if index := int(slot.offset / l.word); slot.offset >= 0 && index < l.classes.hierarchy.Slots(i) {
				if family, ok := l.classes.hierarchy.Family(i, index); ok && len(l.family(family)) > 0 {
					callees[l.find(slot.cell)] = l.family(family)[0]
				}
			}
		}
	}
	for _, u := range l.uses {
		callee, ok := callees[l.find(u.function)]
		if !ok || !l.program.Procedures[callee].Declared {
			continue
		}
		if f := l.formal(callee, u.label); f != nil && (u.label.Kind == constraint.Out || l.program.Procedures[callee].Ins[u.label.Offset].Name != "this") {
			l.meetings = append(l.meetings, meeting{formal: f.cell, actuals: []cellID{u.cell}})
		}
	}
	l.inherit()
	l.meetStructs(1)
	l.settle()
}

// upcast is the policy for a place that is given objects of several classes: it points to their
// nearest common base. It returns the cells with one for that base in place of those for the classes.
func (l *lowerer) upcast(cells []cellID) []cellID {
	if len(l.program.Classes) == 0 {
		return cells
	}
	classOf := func(id cellID) classID { return l.object(l.objectOf(id)).class }
	var base classID
	several := false
	for _, id := range cells {
		switch class := classOf(id); {
		case class == 0 || class == base:
		case base == 0:
			base = class
		default:
			if base, several = classID(l.classes.hierarchy.Common(int32(base-1), int32(class-1))+1), true; base == 0 {
				return cells
			}
		}
	}
	if !several {
		return cells
	}
	common := l.newCell(l.word)
	l.edit(common).vote(pointer, proof)
	l.cell(common).object = l.classObject(base)
	return append(slices.DeleteFunc(slices.Clone(cells), func(id cellID) bool { return classOf(id) != 0 }), common)
}
