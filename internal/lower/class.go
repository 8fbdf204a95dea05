package lower

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// longestName is the length past which a number takes the place of a class's template arguments.
const longestName = 64

func (l *lowerer) className(class graph.ClassID) string {
	name := l.Classes.Names[class.Index()]
	if first, last := strings.Index(name, "<"), strings.LastIndex(name, ">"); len(name) > longestName && first > 0 && last > first {
		return fmt.Sprint(name[:first], "_", class, name[last+1:])
	}
	return name
}

func (l *lowerer) classRecord(class graph.ClassID) *ctype.Type { return l.record(l.ClassLayout(class)) }

// spelledType returns the type that a formal's C++ name spells, or nil.
func (l *lowerer) spelledType(spelling string) (t *ctype.Type) {
	if spelling == "" {
		return nil
	}
	spelling, isConst := strings.CutPrefix(spelling, "const ")
	if name, stars, ok := graph.PointerToClass(spelling); ok && l.Classes.Lookup(name) != 0 {
		t = l.classRecord(l.Classes.Lookup(name))
		for range stars {
			t = l.pointerTo(t, false, 0)
		}
	} else if spelling == "void*" {
		t = l.pointerTo(l.void, false, 0)
	} else if a, ok := l.Sketches.Lattice.Lookup(spelling); ok && l.TypeNamed(a) != nil && l.TypeNamed(a).Size > 0 {
		t = l.TypeNamed(a)
	}
	if t != nil && t.Kind == ctype.Pointer {
		return l.pointerTo(t.Elem, isConst, 0)
	}
	return t
}

// isInherited reports whether an offset in a layout is where a base or the pointer to a vtable starts.
func (l *lowerer) isInherited(id graph.LayoutID, offset int32) bool {
	class, hierarchy := l.Layout(id).Class, l.Classes.Hierarchy
	if !l.IsDescribed(class) {
		return false
	}
	return offset == 0 && hierarchy.Slots(class.Index()) > 0 || hierarchy.DirectBase(class.Index(), offset) != cxx.None
}

// finishClass puts the bases of a class, or else its pointer to its vtable, in place of the
// fields that they cover.
func (l *lowerer) finishClass(id graph.LayoutID) {
	t, class, size := l.targets[id], l.Layout(id).Class, int64(l.Layout(id).Size)
	if class == 0 {
		return
	}
	if fields, size := policy.LibraryClass(l.Classes.Names[class.Index()], t, int64(l.Word)); size > 0 && l.uses(policy.LibraryClasses) {
		t.Fields, t.Size = fields, size
		return
	}
	var kept []ctype.Field
	for _, f := range append(l.inheritedFields(class), t.Fields...) {
		end := f.Offset + f.Type.Size
		fits := f.Type.Size > 0 && f.Offset >= 0 && (size == 0 || end <= size)
		overlaps := func(g ctype.Field) bool { return g.Offset < end && f.Offset < g.Offset+g.Type.Size }
		if fits && !slices.ContainsFunc(kept, overlaps) {
			kept = append(kept, f)
		}
	}
	slices.SortFunc(kept, func(a, b ctype.Field) int { return cmp.Compare(a.Offset, b.Offset) })
	t.Fields = kept
	if n := len(kept); size != 0 {
		t.Size = size
	} else if n > 0 {
		t.Size = max(t.Size, kept[n-1].Offset+kept[n-1].Type.Size)
	}
}

// inheritedFields returns a field for each base, and then the pointer to the vtable.
func (l *lowerer) inheritedFields(class graph.ClassID) (fields []ctype.Field) {
	for _, b := range l.Described(class).Bases {
		if l.nesting >= maxNesting || b.Class != l.Classes.Hierarchy.DirectBase(class.Index(), b.Offset) {
			continue
		}
		base := graph.ClassAt(b.Class)
		field := ctype.Field{Name: "base", Offset: int64(b.Offset), Type: l.classRecord(base)}
		if len(fields) > 0 {
			field.Name = hexName("base_", field.Offset)
		}
		l.fill(l.ClassLayout(base))
		if l.states[l.ClassLayout(base)] == finished && field.Type.Size > 0 {
			fields = append(fields, field)
		}
	}
	if l.IsDescribed(class) && l.Classes.Hierarchy.Slots(class.Index()) > 0 {
		fields = append(fields, ctype.Field{Name: "vptr", Type: l.pointerTo(l.vtable(class), true, 0)})
	}
	return fields
}
