package dwarf

import (
	"debug/dwarf"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

const maxParameters = 1024

// conventions are the values of DW_AT_calling_convention that differ from a target's default.
var conventions = map[ctype.Target]map[uint64]string{
	{Arch: "x86-32", OS: "linux", PointerSize: 4}:   x86Conventions,
	{Arch: "x86-32", OS: "windows", PointerSize: 4}: x86Conventions,
	{Arch: "x86-64", OS: "linux", PointerSize: 8}:   {0xc1: "ms_abi"},
	{Arch: "x86-64", OS: "windows", PointerSize: 8}: {0xc2: "sysv_abi"},
}

var x86Conventions = map[uint64]string{0xb1: "stdcall", 0xb3: "fastcall", 0xb5: "thiscall"}

func parametersOf(function entry) (params []entry) {
	const gnuParameterPack = 0x4108
	for child := range function.children() {
		switch child.tag {
		case dwarf.TagFormalParameter:
			params = append(params, child)
		case gnuParameterPack:
			params = slices.AppendSeq(params, child.children())
		}
		if len(params) > maxParameters {
			debuginfo.Fail("a function has more parameters than the limit of %d", maxParameters)
		}
	}
	return params
}

// isOptional reports whether a parameter is one that only some variants of a constructor or destructor take.
func isOptional(param entry) bool {
	name := param.text(dwarf.AttrName)
	return name == "__in_chrg" || name == "__vtt_parm"
}

// signature converts the type of a function. Its definition lists the parameters, and its code locates them.
func (r *reader) signature(code, definition entry) *ctype.Type {
	o := originsOf(code)
	t := r.Function(r.typeOf(o.with(dwarf.AttrType)))
	located := map[reference]entry{}
	for _, param := range parametersOf(code) {
		located[param.reference], located[param.target(dwarf.AttrAbstractOrigin)] = param, param
	}
	start, hasCode := code.start()
	var registers []uint64
	for _, param := range parametersOf(definition) {
		own, isListed := located[param.reference]
		if !isListed && isOptional(param) {
			continue
		}
		po := originsOf(param)
		use := r.typeOf(po.with(dwarf.AttrType))
		if hasCode && r.isPassedByReference(use.Type) {
			use = debuginfo.Use{Type: r.PointerTo(use)}
		}
		if t.Params = append(t.Params, r.Param(po.text(dwarf.AttrName), use)); hasCode && r.Target.Arch == "x86-32" {
			registers = append(registers, own.registerOnEntry(start))
		}
	}
	for child := range definition.children() {
		// With no parameter before it, this stands for C's empty parentheses.
		t.Variadic = t.Variadic || child.tag == dwarf.TagUnspecifiedParameters && len(t.Params) > 0
	}
	t.Convention = conventions[r.Target][o.with(dwarf.AttrCalling).number(dwarf.AttrCalling)]
	if t.Convention == "" && !t.Variadic {
		t.Convention = registerConvention(t, registers)
	}
	return t
}

// returnsSmallClass reports whether a result goes to memory although a C struct of its size might go to registers.
func (r *reader) returnsSmallClass(function *ctype.Type) bool {
	const largestInRegisters = 16
	return function.Elem.Size <= largestInRegisters && r.isPassedByReference(function.Elem)
}
