package pdb

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

// conventions are those of x86-32 that differ from cdecl.
var conventions = map[uint64]string{0x04: "fastcall", 0x07: "stdcall", 0x0b: "thiscall"}

// signature converts the type of a procedure, and reports whether that lists every parameter.
func (r *reader) signature(index uint64, named []parameter) (t *ctype.Type, isWhole bool) {
	const returnsClass, buildsVirtualBases = 1, 4 // such a constructor takes a hidden flag
	record := r.recordAt(index)
	c := record.body
	t = r.Function(r.use(c.U32()))
	if record.kind == lfMemberFunction {
		if _, this := c.U32(), c.U32(); this != 0 {
			t.Params = append(t.Params, r.Param("this", debuginfo.Use{Type: r.use(this).Type}))
		}
	}
	hasThis := len(t.Params) > 0
	convention, options, _, list := c.U8(), c.U8(), c.U16(), r.recordAt(c.U32()).body
	for arguments := list.Take(4 * list.U32()); len(arguments) > 0; {
		r.Spend(1)
		if argument := arguments.U32(); argument != 0 {
			t.Params = append(t.Params, r.Param("", r.use(argument)))
		} else { // an ellipsis; or, with nothing before it, C's empty parentheses
			t.Variadic = len(t.Params) > 0
		}
	}
	if r.Target.Arch == "x86-32" && !t.Variadic {
		t.Convention = conventions[convention]
	}
	named = slices.DeleteFunc(slices.Clone(named), func(p parameter) bool { return strings.HasPrefix(p.name, "__$") })
	if len(named) >= len(t.Params) {
		nameParameters(t, named)
	}
	// A method returns any record through a pointer that follows this. C has only one way to say so.
	if t.Elem.Underlying().IsRecord() && (hasThis || options&returnsClass != 0) {
		result, at := r.PointerTo(debuginfo.Use{Type: t.Elem}), 0
		if hasThis {
			at = 1
		}
		t.Elem, t.ElemQual, t.Params = result, 0, slices.Insert(t.Params, at, ctype.Param{Name: "result", Type: result})
	}
	return t, options&buildsVirtualBases == 0
}

// nameParameters also notes where link-time code generation has moved parameters to registers.
// The procedure's type still has the convention of the source.
func nameParameters(t *ctype.Type, named []parameter) {
	moved := map[string]string{"": "usercall", "stdcall": "userpurge"}[t.Convention]
	for i := range t.Params {
		if t.Params[i].Name == "" {
			t.Params[i].Name = named[i].name
		}
		if register := named[i].register; register != "" && moved != "" && !t.Variadic {
			t.Convention, t.Params[i].Location = moved, register
		}
	}
}
