package main

import (
	"debug/dwarf"
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
)

// clone matches compiler-made copies and fragments, whose real signature is not the declared one.
var clone = regexp.MustCompile(`\.(isra|constprop|part|cold)`)

type die struct {
	*dwarf.Entry
	children []*die
	unit     *die
}

// truthReader turns DWARF into a result.
type truthReader struct {
	*object
	out         result
	dies        map[dwarf.Offset]*die
	definitions map[string]*die         // the first definition of each named record
	aliases     map[dwarf.Offset]string // the first typedef of each type, which names an anonymous record
	variables   []*die
	scored      []*die // the entry of each function in out
	byDIE       map[*die]int
	byRecord    map[string]int // one id for a record that many units define
}

func readTruth(path string) (*result, error) {
	o, err := openObject(path)
	if err != nil {
		return nil, err
	}
	t := &truthReader{object: o, dies: map[dwarf.Offset]*die{}, definitions: map[string]*die{},
		aliases: map[dwarf.Offset]string{}, byDIE: map[*die]int{}, byRecord: map[string]int{}}
	t.out = result{Format: "retyper-types", Version: 1, Target: o.target, starts: map[uint64]bool{}}
	t.add(ctype{Kind: "void"})
	subprograms, err := t.index()
	if err != nil {
		return nil, err
	}
	for _, d := range subprograms {
		if address, ok := t.entry(d); ok && !t.out.starts[address] {
			t.out.starts[address] = true
			t.addFunction(d, address)
		}
	}
	// Last, so that signatures decide which unit's definition stands for a record.
	for i, d := range t.scored {
		t.out.Functions[i].Locals = t.locals(d)
	}
	t.addGlobals()
	for address := range o.symbols {
		t.out.starts[address] = true
	}
	return &t.out, nil
}

// index reads every entry and returns the subprograms.
func (t *truthReader) index() (subprograms []*die, err error) {
	reader, open := t.dwarf.Reader(), []*die{{}}
	for {
		entry, err := reader.Next()
		if entry == nil {
			return subprograms, err
		}
		if entry.Tag == 0 {
			open = open[:max(1, len(open)-1)]
			continue
		}
		d, parent := &die{Entry: entry}, open[len(open)-1]
		if d.unit = parent.unit; d.unit == nil {
			d.unit = d
		}
		t.dies[entry.Offset] = d
		parent.children = append(parent.children, d)
		if entry.Children {
			open = append(open, d)
		}
		switch name := t.name(d); entry.Tag {
		case dwarf.TagSubprogram:
			subprograms = append(subprograms, d)
		case dwarf.TagVariable:
			t.variables = append(t.variables, d)
		case dwarf.TagTypedef:
			if target, ok := d.Val(dwarf.AttrType).(dwarf.Offset); ok && t.aliases[target] == "" {
				t.aliases[target] = name
			}
		case dwarf.TagStructType, dwarf.TagClassType, dwarf.TagUnionType:
			if name != "" && d.Val(dwarf.AttrDeclaration) == nil && t.definitions[name] == nil {
				t.definitions[name] = d
			}
		}
	}
}

func (t *truthReader) entry(d *die) (uint64, bool) {
	ranges, err := t.dwarf.Ranges(d.Entry)
	if err != nil || len(ranges) == 0 {
		return 0, false
	}
	address := t.codeAddress(ranges[0][0])
	names := t.symbols[address]
	return address, len(names) > 0 && !slices.ContainsFunc(names, clone.MatchString)
}

// addFunction leaves out signatures whose values do not each fit one register or slot.
func (t *truthReader) addFunction(concrete *die, address uint64) {
	d := concrete
	if origin := t.follow(d, dwarf.AttrAbstractOrigin); origin != nil {
		d = origin
	}
	f := function{Address: fmt.Sprintf("%#x", address), Name: t.name(d), Return: t.typeOf(d), Params: []param{}}
	ids := []int{f.Return}
	for _, child := range d.children {
		switch child.Tag {
		case dwarf.TagFormalParameter:
			f.Params = append(f.Params, param{t.name(child), t.typeOf(child)})
			ids = append(ids, t.typeOf(child))
		case dwarf.TagUnspecifiedParameters:
			f.Variadic = true
		}
	}
	wide := func(id int) bool { c := t.out.Types[id]; return c.isRecord() || c.Kind == "unknown" || c.Size > 8 }
	if !slices.ContainsFunc(ids, wide) {
		t.out.Functions = append(t.out.Functions, f)
		t.scored = append(t.scored, concrete)
	}
}

func (t *truthReader) follow(d *die, attr dwarf.Attr) *die {
	offset, ok := d.Val(attr).(dwarf.Offset)
	if !ok {
		return nil
	}
	return t.dies[offset]
}

// owner finds the entry that carries attr: d itself, or the declaration that it completes.
func (t *truthReader) owner(d *die, attr dwarf.Attr) *die {
	for d.Val(attr) == nil {
		next := t.follow(d, dwarf.AttrAbstractOrigin)
		if next == nil {
			next = t.follow(d, dwarf.AttrSpecification)
		}
		if next == nil {
			break
		}
		d = next
	}
	return d
}

func (t *truthReader) name(d *die) string {
	name, _ := t.owner(d, dwarf.AttrName).Val(dwarf.AttrName).(string)
	return name
}

func number(d *die, attr dwarf.Attr) int64 {
	n, _ := d.Val(attr).(int64)
	return n
}

// bare is the type of d without typedefs and qualifiers; nil is void.
func (t *truthReader) bare(d *die) (bare *die, isConst bool) {
	for d = t.follow(t.owner(d, dwarf.AttrType), dwarf.AttrType); d != nil; d = t.follow(d, dwarf.AttrType) {
		switch d.Tag {
		case dwarf.TagConstType:
			isConst = true
		case dwarf.TagTypedef, dwarf.TagVolatileType, dwarf.TagRestrictType, dwarf.TagAtomicType:
		default:
			return d, isConst
		}
	}
	return nil, isConst
}

func (t *truthReader) add(c ctype) int {
	c.ID = len(t.out.Types)
	t.out.Types = append(t.out.Types, c)
	return c.ID
}

func (t *truthReader) typeOf(holder *die) int {
	d, _ := t.bare(holder)
	if d == nil {
		return 0
	}
	if id, ok := t.byDIE[d]; ok {
		return id
	}
	id := t.convert(d)
	t.byDIE[d] = id
	return id
}

func (t *truthReader) convert(d *die) int {
	size := number(d, dwarf.AttrByteSize)
	switch d.Tag {
	case dwarf.TagBaseType:
		return t.add(baseType(t.name(d), number(d, dwarf.AttrEncoding), size))
	case dwarf.TagEnumerationType:
		return t.add(ctype{Kind: "enum", Name: t.name(d), Size: size})
	case dwarf.TagSubroutineType:
		return t.add(ctype{Kind: "function"})
	case dwarf.TagPointerType, dwarf.TagReferenceType, dwarf.TagRvalueReferenceType:
		// Registered first: the pointee may lead back here.
		_, isConst := t.bare(d)
		id := t.add(ctype{Kind: "pointer", Size: t.target.PointerSize, Const: isConst})
		t.byDIE[d] = id
		to := t.typeOf(d)
		t.out.Types[id].To = to
		return id
	case dwarf.TagArrayType:
		of, count := t.typeOf(d), int64(1)
		for _, dimension := range d.children {
			if bound, ok := dimension.Val(dwarf.AttrUpperBound).(int64); ok {
				count *= bound + 1
			} else {
				count *= number(dimension, dwarf.AttrCount)
			}
		}
		return t.add(ctype{Kind: "array", Of: of, Count: count, Size: count * t.out.Types[of].Size})
	case dwarf.TagStructType, dwarf.TagClassType, dwarf.TagUnionType:
		return t.record(d)
	}
	return t.add(ctype{Kind: "unknown", Size: size})
}

func baseType(name string, encoding, size int64) ctype {
	const boolean, complexFloat, float, signed, signedChar = 2, 3, 4, 5, 6
	switch {
	case name == "char":
		return ctype{Kind: "char", Size: size}
	case encoding == boolean:
		return ctype{Kind: "bool", Size: size}
	case encoding == float:
		return ctype{Kind: "float", Size: size}
	case encoding == complexFloat:
		return ctype{Kind: "unknown", Size: size}
	}
	isSigned := encoding == signed || encoding == signedChar
	return ctype{Kind: "int", Size: size, Signed: &isSigned}
}

func (t *truthReader) record(d *die) int {
	name := t.name(d)
	if definition := t.definitions[name]; d.Val(dwarf.AttrDeclaration) != nil && definition != nil {
		d = definition
	}
	if name == "" {
		name = t.aliases[d.Offset]
	}
	size := number(d, dwarf.AttrByteSize)
	key := fmt.Sprint(name, " ", size, " ", number(d, dwarf.AttrDeclLine))
	if id, ok := t.byRecord[key]; ok {
		return id
	}
	kind := "struct"
	if d.Tag == dwarf.TagUnionType {
		kind = "union"
	}
	id := t.add(ctype{Kind: kind, Name: name, Size: size})
	t.byRecord[key] = id
	var fields []field
	for _, member := range d.children {
		if (member.Tag == dwarf.TagMember || member.Tag == dwarf.TagInheritance) && member.Val(dwarf.AttrDeclaration) == nil {
			typ := t.typeOf(member)
			fields = append(fields, field{memberOffset(member, t.out.Types[typ].Size), t.name(member), typ})
		}
	}
	t.out.Types[id].Fields = fields
	return id
}

// memberOffset places a bit-field at the start of its storage unit.
func memberOffset(member *die, size int64) int64 {
	if bits, ok := member.Val(dwarf.AttrDataBitOffset).(int64); ok && size > 0 {
		return bits / 8 / size * size
	}
	const plusConstant = 0x23
	if expression, ok := member.Val(dwarf.AttrDataMemberLoc).([]byte); ok && len(expression) > 1 && expression[0] == plusConstant {
		offset, _ := binary.Uvarint(expression[1:])
		return int64(offset)
	}
	return number(member, dwarf.AttrDataMemberLoc)
}
