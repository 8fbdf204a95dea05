package lower

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/identify/graph"
)

// vtable returns the struct of the slots of a class. It gets its fields once all functions have types.
func (l *lowerer) vtable(class graph.ClassID) *ctype.Type {
	if l.vtables[class] == nil {
		size := int64(l.Classes.Hierarchy.Slots(class.Index())) * int64(l.Word)
		name := l.className(class) + "_vtable"
		l.vtables[class] = cmp.Or(l.userStructs[name], &ctype.Type{Kind: ctype.Struct, Recovered: true, Name: name, Size: size})
	}
	return l.vtables[class]
}

// addClasses finishes the C++ of a result: vtables, type information, and the classes that nothing else reaches.
func (l *lowerer) addClasses(out *ctype.Program) {
	if len(l.Sketches.Classes) == 0 {
		return
	}
	functions := map[uint64]*ctype.Function{}
	for _, f := range out.Functions {
		functions[f.Address] = f
	}
	for i := range l.Sketches.Classes {
		class := graph.ClassAt(i)
		out.Types = append(out.Types, l.classRecord(class))
		for index := range l.Classes.Hierarchy.Slots(class.Index()) {
			table := l.vtable(class)
			if l.userStructs[table.Name] != nil {
				break
			}
			field := l.slot(class, index, functions)
			if field.Name == "" || slices.ContainsFunc(table.Fields, func(f ctype.Field) bool { return f.Name == field.Name }) {
				field.Name = fmt.Sprint(cmp.Or(field.Name, "slot"), "_", index)
			}
			table.Fields = append(table.Fields, field)
		}
	}
	l.typeClassData(slices.DeleteFunc(slices.Clone(out.Globals), func(g *ctype.Global) bool { return l.userGlobals[g.Name] }))
}

// slot returns a field of a vtable. A pure virtual function has the type of its overriders.
func (l *lowerer) slot(class graph.ClassID, index int, functions map[uint64]*ctype.Function) ctype.Field {
	var addresses []uint64
	if tables := l.Described(class).Tables; len(tables) > 0 && index < len(tables[0].Slots) {
		addresses = append(addresses, tables[0].Slots[index])
	}
	if family, ok := l.Classes.Hierarchy.Family(class.Index(), index); ok {
		addresses = append(addresses, l.Classes.Hierarchy.Families[family]...)
	}
	var name string
	var t *ctype.Type
	for i := 0; i < len(addresses) && name == ""; i++ {
		f := functions[addresses[i]]
		if f == nil || addresses[i] == 0 || f.NoReturn && len(addresses) > 2 { // such as the handler of pure virtual calls
			continue
		}
		if name = cxx.Method(f.Name); t == nil {
			t = l.methodOf(class, f)
		}
	}
	if t == nil {
		t = &ctype.Type{Kind: ctype.Func, Elem: l.void, Params: []ctype.Param{{Type: l.pointerTo(l.classRecord(class), false, 0)}}}
	}
	return ctype.Field{Name: name, Offset: int64(index) * int64(l.Word), Type: l.pointerTo(t, false, 0)}
}

// methodOf returns the type of a virtual function as a member of a given class.
func (l *lowerer) methodOf(class graph.ClassID, f *ctype.Function) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Func, Elem: f.Type.Elem, Variadic: f.Type.Variadic, Convention: f.Convention}
	for _, p := range f.Type.Params {
		if p.Name == "this" {
			p.Type = l.pointerTo(l.classRecord(class), p.Type.Const, 0)
		}
		t.Params = append(t.Params, ctype.Param{Type: p.Type})
	}
	return t
}

// typeInfo returns the Itanium ABI's type information of any type, and of a class with one base.
func (l *lowerer) typeInfo() (info, single *ctype.Type) {
	word, text := int64(l.Word), l.pointerTo(l.scalar(scalarKey{kind: ctype.Char, size: 1}), true, 0)
	info = &ctype.Type{Kind: ctype.Struct, Name: "type_info", Size: 2 * word,
		Fields: []ctype.Field{{Name: "vptr", Type: l.pointerTo(l.void, true, 0)}, {Name: "name", Offset: word, Type: text}}}
	single = &ctype.Type{Kind: ctype.Struct, Name: "si_class_type_info", Size: 3 * word,
		Fields: []ctype.Field{{Name: "info", Type: info}, {Name: "base", Offset: 2 * word, Type: l.pointerTo(info, true, 0)}}}
	return info, single
}

// typeClassData gives the globals that hold vtables and type information their types.
func (l *lowerer) typeClassData(globals []*ctype.Global) {
	sizes := map[string]int64{}
	for _, g := range l.Sketches.Globals {
		sizes[g.Name] = g.Size
	}
	info, single := l.typeInfo()
	var groups []*ctype.Global
	for _, g := range globals {
		switch size := sizes[g.Name]; {
		case strings.HasPrefix(g.Name, "_ZTI") && size == single.Size:
			g.Type = single
		case strings.HasPrefix(g.Name, "_ZTI") && size >= info.Size:
			g.Type = info
		case strings.HasPrefix(g.Name, "_ZTV"):
			groups = append(groups, g)
		case cxx.IsTable(g.Name): // Microsoft's are nothing but slots
			if at, ok := l.Classes.Hierarchy.TableAt(g.Address); ok {
				if slots := l.slotsAt(at.Class, at.Offset); slots != nil && slots.Size == size {
					g.Type = slots
				}
			}
		}
	}
	for i, c := range l.Sketches.Classes {
		if len(c.Tables) == 0 {
			continue
		}
		byAddress := func(g *ctype.Global, addr uint64) int { return cmp.Compare(g.Address, addr) }
		if after, _ := slices.BinarySearchFunc(groups, c.Tables[0].Address, byAddress); after > 0 {
			g := groups[after-1]
			l.typeTableGroup(g, sizes[g.Name], graph.ClassAt(i), c.Tables, info)
		}
	}
}

// slotsAt returns the vtable of the base that lies at an offset in a class, or nil.
func (l *lowerer) slotsAt(class, offset int32) *ctype.Type {
	if holder := l.Classes.Hierarchy.Holder(class, offset); holder != cxx.None {
		return l.vtable(graph.ClassAt(holder))
	}
	return nil
}

// typeTableGroup types the global that holds all the vtables of a class. Two words precede the slots of each.
func (l *lowerer) typeTableGroup(g *ctype.Global, size int64, class graph.ClassID, tables []constraint.Table, info *ctype.Type) {
	t := &ctype.Type{Kind: ctype.Struct, Recovered: true, Name: l.className(class) + "_vtables", Size: size}
	word, end := int64(l.Word), int64(0)
	for _, table := range tables {
		slots, offset := l.slotsAt(class.Index(), table.Offset), int64(table.Address-g.Address)
		if slots == nil || slots.Size == 0 || offset < end+2*word || offset > size-slots.Size {
			continue
		}
		suffix := ""
		if table.Offset != 0 {
			suffix = hexName("_", int64(table.Offset))
		}
		number := l.scalar(scalarKey{kind: ctype.Int, sign: ctype.Signed, size: l.Word})
		t.Fields = append(t.Fields,
			ctype.Field{Name: "offset_to_top" + suffix, Offset: offset - 2*word, Type: number},
			ctype.Field{Name: "type_info" + suffix, Offset: offset - word, Type: l.pointerTo(info, true, 0)},
			ctype.Field{Name: "slots" + suffix, Offset: offset, Type: slots})
		end = offset + slots.Size
	}
	if t.Fields != nil {
		g.Type = t
	}
}
