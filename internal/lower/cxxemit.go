package lower

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
)

// className puts a number in place of template arguments that are too long to read.
func (e *emitter) className(class classID) string {
	const readable = 64
	name := e.classes.list[class-1].name
	if first, last := strings.Index(name, "<"), strings.LastIndex(name, ">"); len(name) > readable && first > 0 && last > first {
		return fmt.Sprint(name[:first], "_", class, name[last+1:])
	}
	return name
}

// classRecord returns the struct of an object that is a class.
func (e *emitter) classRecord(id objectID) *ctype.Type {
	if e.targets[id] == nil {
		e.targets[id], e.state[id] = &ctype.Type{Kind: ctype.Struct, Recovered: true, Name: e.className(e.objects[id].class)}, declared
		e.unfilled = append(e.unfilled, id)
	}
	return e.targets[id]
}

// spelledType returns the type that a formal spells, or nil.
func (e *emitter) spelledType(spelling string) (t *ctype.Type) {
	spelling, isConst := strings.CutPrefix(spelling, "const ")
	if name, stars, ok := pointerToClass(spelling); ok && e.classes.named[name] != 0 {
		t = e.classRecord(e.classObject(e.classes.named[name]))
		for range stars {
			t = e.pointerTo(t, false, 0)
		}
	} else if spelling == "void*" {
		t = e.pointerTo(e.void, false, 0)
	} else if a, ok := e.program.Lattice.Lookup(spelling); ok && e.types[a] != nil && e.types[a].Size > 0 {
		t = e.types[a]
	}
	if t != nil && t.Kind == ctype.Pointer {
		return e.pointerTo(t.Elem, isConst, 0)
	}
	return t
}

// spelledParameter is the type of a parameter. Inference adds its tags to what a name spells.
func (e *emitter) spelledParameter(proc *constraint.Procedure, i int, in formal) *ctype.Type {
	if i >= len(proc.Ins) || proc.Ins[i].Type == "" {
		return e.parameter(in)
	}
	t := e.spelledType(proc.Ins[i].Type)
	switch {
	case t == nil:
		return e.parameter(in)
	case t.Kind == ctype.Int:
		return e.scalarType(scalarKey{kind: ctype.Int, sign: t.Sign, size: int32(t.Size), tags: e.meaningOfBound(in.fact.Upper, true).tags})
	}
	return t
}

func (e *emitter) spelledResult(proc *constraint.Procedure, out formal) *ctype.Type {
	if len(proc.Outs) > 0 && proc.Outs[0].Type != "" {
		if t := e.spelledType(proc.Outs[0].Type); t != nil {
			return t
		}
	}
	return e.result(out)
}

// inherited reports whether an offset in an object is where a base or the pointer to a vtable starts.
func (e *emitter) inherited(id objectID, offset int32) bool {
	class := int32(e.objects[id].class) - 1
	return class >= 0 && int(class) < len(e.program.Classes) &&
		(offset == 0 && e.classes.hierarchy.Slots(class) > 0 || e.classes.hierarchy.DirectBase(class, offset) != cxx.None)
}

// finishClass puts the bases of a class, or else its pointer to its vtable, in place of the
// fields that they cover.
func (e *emitter) finishClass(id objectID) {
	t, class := e.targets[id], e.objects[id].class
	if class == 0 {
		return
	}
	if fields := libraryClasses[e.classes.list[class-1].name]; fields != nil {
		e.fillLibraryClass(t, fields)
		return
	}
	size := int64(e.objects[id].size)
	var fixed []ctype.Field
	add := func(f ctype.Field) {
		end := f.Offset + f.Type.Size
		if f.Type.Size > 0 && f.Offset >= 0 && (size == 0 || end <= size) &&
			!slices.ContainsFunc(fixed, func(g ctype.Field) bool { return g.Offset < end && f.Offset < g.Offset+g.Type.Size }) {
			fixed = append(fixed, f)
		}
	}
	described := e.describedClass(class)
	for _, b := range described.Bases {
		if base := e.classObject(classID(b.Class + 1)); e.depth < maxNesting && b.Class == e.classes.hierarchy.DirectBase(int32(class-1), b.Offset) {
			record := e.classRecord(base)
			if e.fill(base); e.state[base] == filled {
				name := "base"
				if len(fixed) > 0 {
					name = fmt.Sprintf("base_%x", b.Offset)
				}
				add(ctype.Field{Name: name, Offset: int64(b.Offset), Type: record})
			}
		}
	}
	if int(class) <= len(e.program.Classes) && e.classes.hierarchy.Slots(int32(class-1)) > 0 {
		add(ctype.Field{Name: "vptr", Type: e.pointerTo(e.vtable(class), true, 0)})
	}
	for _, f := range t.Fields {
		add(f)
	}
	slices.SortFunc(fixed, func(a, b ctype.Field) int { return cmp.Compare(a.Offset, b.Offset) })
	if t.Fields = fixed; size != 0 {
		t.Size = size
	} else if n := len(fixed); n > 0 {
		t.Size = max(t.Size, fixed[n-1].Offset+fixed[n-1].Type.Size)
	}
}

// vtable returns the struct of the slots of a class. It gets its fields once all functions have types.
func (e *emitter) vtable(class classID) *ctype.Type {
	if e.vtables[class] == nil {
		if e.vtables == nil {
			e.vtables = map[classID]*ctype.Type{}
		}
		e.vtables[class] = &ctype.Type{Kind: ctype.Struct, Recovered: true, Name: e.className(class) + "_vtable",
			Size: int64(e.classes.hierarchy.Slots(int32(class-1))) * int64(e.word)}
	}
	return e.vtables[class]
}

// emitClasses finishes the C++ of a result: names, vtables, and the classes that nothing else reaches.
func (e *emitter) emitClasses(out *ctype.Program) {
	for _, f := range slices.Concat(out.Functions, out.Imports) {
		f.Demangled = cxx.Demangle(f.Name)
	}
	if len(e.program.Classes) == 0 {
		return
	}
	functions := map[uint64]*ctype.Function{}
	for _, f := range out.Functions {
		functions[f.Address] = f
	}
	for i := range int32(len(e.program.Classes)) {
		class := classID(i + 1)
		out.Types = append(out.Types, e.classRecord(e.classObject(class)))
		for index := range e.classes.hierarchy.Slots(i) {
			table := e.vtable(class)
			field := e.slot(class, index, functions)
			if field.Name == "" || slices.ContainsFunc(table.Fields, func(f ctype.Field) bool { return f.Name == field.Name }) {
				field.Name = fmt.Sprint(cmp.Or(field.Name, "slot"), "_", index)
			}
			table.Fields = append(table.Fields, field)
		}
	}
	e.typeClassData(out.Globals)
}

// slot returns a field of a vtable. A pure virtual function has the type of its overriders.
func (e *emitter) slot(class classID, index int, functions map[uint64]*ctype.Function) ctype.Field {
	var addresses []uint64
	if tables := e.describedClass(class).Tables; len(tables) > 0 && index < len(tables[0].Slots) {
		addresses = append(addresses, tables[0].Slots[index])
	}
	if family, ok := e.classes.hierarchy.Family(int32(class-1), index); ok {
		addresses = append(addresses, e.classes.hierarchy.Families[family]...)
	}
	this := e.classRecord(e.classObject(class))
	var name string
	var t *ctype.Type
	for _, addr := range addresses {
		f := functions[addr]
		if f == nil || addr == 0 || f.NoReturn && len(addresses) > 2 { // such as the handler of pure virtual calls
			continue
		}
		if name = cxx.Method(f.Name); t == nil {
			t = &ctype.Type{Kind: ctype.Func, Elem: f.Type.Elem, Variadic: f.Type.Variadic, Convention: f.Convention}
			for _, p := range f.Type.Params {
				if p.Name == "this" {
					p.Type = e.pointerTo(this, p.Type.Const, 0)
				}
				t.Params = append(t.Params, ctype.Param{Type: p.Type})
			}
		}
		if name != "" {
			break
		}
	}
	if t == nil {
		t = &ctype.Type{Kind: ctype.Func, Elem: e.void, Params: []ctype.Param{{Type: e.pointerTo(this, false, 0)}}}
	}
	return ctype.Field{Name: name, Offset: int64(index) * int64(e.word), Type: e.pointerTo(t, false, 0)}
}

// typeClassData gives vtables and type information their types.
func (e *emitter) typeClassData(globals []*ctype.Global) {
	word, sizes := int64(e.word), map[string]int64{}
	for _, g := range e.program.Globals {
		sizes[g.Name] = g.Size
	}
	opaque, number := e.pointerTo(e.void, true, 0), e.scalarType(scalarKey{kind: ctype.Int, sign: ctype.Signed, size: e.word})
	info := &ctype.Type{Kind: ctype.Struct, Name: "type_info", Size: 2 * word, Fields: []ctype.Field{{Name: "vptr", Type: opaque},
		{Name: "name", Offset: word, Type: e.pointerTo(e.scalarType(scalarKey{kind: ctype.Char, size: 1}), true, 0)}}}
	single := &ctype.Type{Kind: ctype.Struct, Name: "si_class_type_info", Size: 3 * word, Fields: []ctype.Field{{Name: "info", Type: info},
		{Name: "base", Offset: 2 * word, Type: e.pointerTo(info, true, 0)}}}
	var objects []*ctype.Global
	for _, g := range globals {
		switch size := sizes[g.Name]; {
		case strings.HasPrefix(g.Name, "_ZTI") && size == single.Size:
			g.Type = single
		case strings.HasPrefix(g.Name, "_ZTI") && size >= info.Size:
			g.Type = info
		case strings.HasPrefix(g.Name, "_ZTV"):
			objects = append(objects, g)
		case cxx.IsTable(g.Name): // Microsoft's are nothing but slots
			if at, ok := e.classes.hierarchy.TableAt(g.Address); ok {
				if holder := e.classes.hierarchy.Holder(at.Class, at.Offset); holder != cxx.None && e.vtable(classID(holder+1)).Size == size {
					g.Type = e.vtable(classID(holder + 1))
				}
			}
		}
	}
	for i, c := range e.program.Classes {
		if len(c.Tables) == 0 {
			continue
		}
		at, _ := slices.BinarySearchFunc(objects, c.Tables[0].Address, func(g *ctype.Global, addr uint64) int { return cmp.Compare(g.Address, addr) })
		if at == 0 {
			continue
		}
		g := objects[at-1]
		t, end := &ctype.Type{Kind: ctype.Struct, Recovered: true, Name: e.className(classID(i+1)) + "_vtables", Size: sizes[g.Name]}, int64(0)
		for _, table := range c.Tables {
			holder, offset, suffix := e.classes.hierarchy.Holder(int32(i), table.Offset), int64(table.Address-g.Address), ""
			if table.Offset != 0 {
				suffix = fmt.Sprintf("_%x", table.Offset)
			}
			if holder == cxx.None || offset < end+2*word || offset > t.Size {
				continue
			}
			if slots := e.vtable(classID(holder + 1)); slots.Size > 0 && offset+slots.Size <= t.Size {
				t.Fields, end = append(t.Fields, ctype.Field{Name: "offset_to_top" + suffix, Offset: offset - 2*word, Type: number},
					ctype.Field{Name: "type_info" + suffix, Offset: offset - word, Type: e.pointerTo(info, true, 0)},
					ctype.Field{Name: "slots" + suffix, Offset: offset, Type: slots}), offset+slots.Size
			}
		}
		if t.Fields != nil {
			g.Type = t
		}
	}
}
