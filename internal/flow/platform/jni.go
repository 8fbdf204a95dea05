package platform

import (
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

const (
	registerNatives = "JNINativeInterface.RegisterNatives"
	getEnv          = "JNIInvokeInterface.GetEnv"
)

// nativeRow is an element of the array that RegisterNatives takes:
//
//	{ "twice", "([BJ)J", twice }
//
// Nothing else holds a descriptor before a function, so the array is found however it is registered.
type nativeRow struct {
	function *model.Function
	declared *profile.Function
}

func readNative(p *model.Program, descriptor, function uint64) (row nativeRow, ok bool) {
	if row.function = p.FunctionAt(function); row.function == nil {
		return row, false
	}
	if text, _ := p.StringAt(descriptor); len(text) > 0 && text[0] == '(' {
		row.declared = p.Profile.NativeMethod(string(text))
	}
	return row, row.declared != nil
}

// findNativeTables declares the methods of every JNINativeMethod array in the data.
func findNativeTables(p *model.Program) {
	var rows []nativeRow
	word := uint64(p.Machine.PointerSize)
	eachTable(p, p.Profile.Type("JNINativeMethod"), func(addr uint64) bool {
		descriptor, hasDescriptor := p.Image.PointerAt(addr + word)
		function, hasFunction := p.Image.PointerAt(addr + 2*word)
		if !hasDescriptor || !hasFunction {
			return false
		}
		row, ok := readNative(p, descriptor, function)
		if ok {
			rows = append(rows, row)
		}
		return ok
	}, func(table *ctype.Global) { p.Recognised = append(p.Recognised, table) })
	declareNatives(p, rows)
}

// findNativesInFrame does so for an array that a function builds on its stack.
func findNativesInFrame(p *model.Program, f *model.Function) {
	var rows []nativeRow
	word, stored := int64(p.Machine.PointerSize), map[int64]uint64{}
	for i := range f.Nodes {
		n := &f.Nodes[i]
		value := n.C
		if n.Op == ir.Copy && n.Dst == ir.None { // the frame's layout took the word for a variable of its own
			value = n.A
		}
		addr, isAddress := addressIn(p, f, value)
		if !isAddress || n.Attr&model.InFrame == 0 {
			continue
		}
		stored[n.Imm] = addr
		for _, at := range []int64{n.Imm - word, n.Imm} {
			if row, ok := readNative(p, stored[at], stored[at+word]); ok {
				rows = append(rows, row)
				delete(stored, at)
				delete(stored, at+word)
			}
		}
	}
	declareNatives(p, rows)
}

// declareNatives leaves out a function that has several descriptors, because a linker has folded equal code.
func declareNatives(p *model.Program, rows []nativeRow) {
	first, isFolded := map[*model.Function]*profile.Function{}, map[*model.Function]bool{}
	for _, row := range rows {
		if first[row.function] == nil {
			first[row.function] = row.declared
		}
		isFolded[row.function] = isFolded[row.function] || first[row.function] != row.declared
	}
	for _, row := range rows {
		switch f := row.function; {
		case f.Imported || f.Known != nil:
		case isFolded[f]:
			expect(f, &ctype.Type{Kind: ctype.Func, Variadic: true, Params: row.declared.Type.Params[:2]})
		default:
			declare(p, f, row.declared)
		}
	}
}

// withOverload adds the parameters that the name of an overloaded method spells, as Java_Codec_write___3BI does.
// Its result stays unknown, so they go only as far as each takes one integer register or stack word.
func withOverload(p *model.Program, start *ctype.Type, name string) *ctype.Type {
	// An underscore of the method's own name is spelled _1, and a Unicode character _0xxxx.
	_, spelled, isOverload := strings.Cut(strings.NewReplacer("_0", "-", "_1", "-").Replace(name), "__")
	if !isOverload || !strings.HasPrefix(name, "Java_") {
		return start
	}
	declared := p.Profile.NativeMethod("(" + strings.NewReplacer("_2", ";", "_3", "[", "_", "/").Replace(spelled) + ")V")
	if declared == nil {
		return start
	}
	t := &ctype.Type{Kind: ctype.Func, Variadic: true}
	for _, param := range declared.Type.Params {
		if u := param.Type.Underlying(); u.Kind == ctype.Float || u.Size > int64(p.Machine.PointerSize) {
			break
		}
		t.Params = append(t.Params, param)
	}
	return t
}

// isJNIVersion tells the versions of JNI, such as 0x10006, from those of JVMTI, for which GetEnv gives another table.
func isJNIVersion(n int64) bool { return n >= 1<<16 && n < 1<<24 }
