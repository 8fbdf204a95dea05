// Package platform finds the calls between a binary and its libraries that no import shows. It runs
// between ssa and signature.
//
//   - An entry point is a function that a library calls: Java_*, DriverEntry, a row of a method table.
//     It gets the type that the library calls it with.
//   - A lookup is a call such as dlsym(handle, "name"). Its result is the function of that name.
//   - A table is a struct of function pointers that a pack declares, such as that of JNIEnv.
//
// Pointers to tables and the results of lookups are followed through the program. An indirect call
// that one of them reaches becomes a call to an import, which later stages treat like any other.
package platform

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/signature"
	"github.com/retyper/retyper/internal/flow/ssa"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// maxRounds bounds how often a function is built again. Each time can bring more of its calls to light.
const maxRounds = 4

// Connect types the entry points, and gives callees to the indirect calls that go to a library.
func Connect(p *model.Program) {
	findEntries(p)
	findMethodTables(p)
	for round, isRebuilt := 1, true; isRebuilt; round++ {
		t := newTracer(p, findLookups(p))
		t.trace()
		isRebuilt = false
		for _, f := range p.Functions {
			if found := t.findings[f]; found != nil {
				apply(p, f, found)
				isRebuilt = round < maxRounds && ssa.Rebuild(p, f) || isRebuilt
			}
		}
	}
	for _, f := range p.Functions {
		f.Spare = nil
	}
	signature.SortImports(p)
}

func apply(p *model.Program, f *model.Function, found *findings) {
	f.Implied = map[model.Value]model.Implied{}
	registers := false
	for _, known := range found.calls {
		c := known.call
		if c.Callee == nil {
			c.Callee = importOf(p, known.callee)
			c.Machine = c.Callee.Machine
		}
		if known.found != nil {
			known.Found = importOf(p, known.found)
		}
		if known.Implied != (model.Implied{}) {
			f.Implied[c.Node] = known.Implied
		}
		registers = registers || known.callee != nil && known.callee.Name == registerNatives
	}
	if registers {
		findNativesInFrame(p, f)
	}
	for _, stored := range found.stored {
		expect(stored.function, stored.as)
	}
	p.Recognised = append(p.Recognised, found.guids...)
}

// importOf returns the import of a library's function, and adds one if the binary has none.
func importOf(p *model.Program, known *profile.Function) *model.Function {
	f := p.ByName[known.Name]
	if f == nil {
		f = &model.Function{Symbol: known.Name, Imported: true, Unlisted: true, Origin: model.Origin{Name: known.Name}}
		p.ByName[f.Symbol], p.Imports = f, append(p.Imports, f)
	}
	if f.Known == nil { // its pack may have come with a lookup
		signature.Declare(p, p.Machine, f, known)
	}
	return f
}

// isUntyped reports whether there is a function, and nothing has given it a type yet.
func isUntyped(f *model.Function) bool {
	return f != nil && !f.Imported && f.Known == nil && f.Expected == nil && !f.Variadic
}

// expect gives a function the type that a library calls it with. A variadic type gives only the first parameters.
func expect(f *model.Function, t *ctype.Type) {
	if !isUntyped(f) {
		return
	}
	if f.Expected = t; t.Variadic {
		f.Expected, f.PartlyExpected = &ctype.Type{Kind: ctype.Func, Elem: &ctype.Type{Kind: ctype.Void}, Params: t.Params}, true
	}
}

// declare gives a function of the program a pack's declaration. Unlike an expected type, that is law.
func declare(p *model.Program, f *model.Function, known *profile.Function) {
	if known != nil && f.Origin.Name == "" {
		f.Expected, f.PartlyExpected, f.Origin.Name = nil, false, known.Name
		signature.Declare(p, p.Machine, f, known)
	}
}

// addressIn returns the address that a value always holds.
func addressIn(p *model.Program, f *model.Function, v model.Value) (uint64, bool) {
	n := &f.Nodes[f.Source(v, 0)]
	return p.Wrap(n.Imm), p.IsAddress(n)
}

// isWordAccess reports whether a node loads or stores something the size of a pointer.
func isWordAccess(p *model.Program, n *model.Node, op ir.Op) bool {
	return n.Op == op && int(n.Size) == p.Machine.PointerSize
}

func pointerTo(p *model.Program, t *ctype.Type) *ctype.Type {
	return &ctype.Type{Kind: ctype.Pointer, Size: int64(p.Machine.PointerSize), Elem: t}
}

// pointee returns what a type points to, or nil if it is no pointer.
func pointee(t *ctype.Type) *ctype.Type {
	if u := t.Underlying(); u.Kind == ctype.Pointer {
		return u.Elem
	}
	return nil
}
