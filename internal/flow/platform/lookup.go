package platform

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/profile/pack"
)

// resolver is a function that returns the address of the function that a parameter names.
type resolver struct {
	name model.Loc
	// isGlobal means that it searches the whole process, as dlsym does with RTLD_NEXT, and no one library.
	isGlobal bool
}

// findLookups returns the function that each lookup finds, if a profile declares it. A function
// that returns what it looks up is a resolver too:
//
//	void *need(const char *name) { void *f = dlsym(lib, name); if (!f) abort(); return f; }
func findLookups(p *model.Program) map[*model.Call]*profile.Function {
	isResolver := func(f *model.Function) bool { return f.Known != nil && f.Known.Finds != nil }
	if !slices.ContainsFunc(p.Imports, isResolver) && !slices.ContainsFunc(p.Functions, isResolver) {
		return nil
	}
	var calls []*model.Call
	var names []string
	var isGlobal []bool
	wrappers := make([]*resolver, len(p.Functions))
	for _, f := range p.BottomUp {
		for i := range f.Calls {
			c := &f.Calls[i]
			var r *resolver
			if c.Callee != nil && isResolver(c.Callee) {
				r = &resolver{c.Callee.LocOf(*c.Callee.Known.Finds), isPseudoHandle(f, c.In(c.Callee.LocOf(0)))}
			} else if c.Callee != nil && !c.Callee.Imported {
				r = wrappers[c.Callee.Index]
			}
			if r == nil {
				continue
			}
			if addr, isAddress := addressIn(p, f, c.In(r.name)); isAddress {
				text, _ := p.StringAt(addr)
				calls, names, isGlobal = append(calls, c), append(names, string(text)), append(isGlobal, r.isGlobal)
			} else if n := &f.Nodes[f.Source(c.In(r.name), 0)]; n.Op == model.Entry && returnsResultOf(f, c) {
				wrappers[f.Index] = &resolver{model.Loc(n.Imm), r.isGlobal}
			}
		}
	}
	p.Profile.Linked(names)
	found := map[*model.Call]*profile.Function{}
	for i, c := range calls {
		known := p.Profile.Function(names[i])
		if known != nil && (isGlobal[i] || !mayBePluginsOwn(known)) {
			found[c] = known
		}
	}
	return found
}

// isPseudoHandle reports whether a value is RTLD_DEFAULT or RTLD_NEXT.
func isPseudoHandle(f *model.Function, v model.Value) bool {
	n := &f.Nodes[f.Source(v, 0)]
	return n.Op == ir.Const && int32(n.Imm) <= 0
}

// mayBePluginsOwn reports whether the C library has a function only by a name as plain as open or remove.
func mayBePluginsOwn(known *profile.Function) bool {
	const longestWord = 7
	isWord := len(known.Name) <= longestWord && strings.Trim(known.Name, "abcdefghijklmnopqrstuvwxyz") == ""
	return isWord && known.Origin == pack.SystemName
}

// returnsResultOf reports whether a function returns, on some path, what a call gives.
func returnsResultOf(f *model.Function, c *model.Call) bool {
	const most = 64
	var values []model.Value
	for i := range f.Exits[:min(len(f.Exits), most)] {
		values = append(values, f.Exits[i].In(resultOf(f.Machine)))
	}
	for i := 0; i < min(len(values), most); i++ {
		switch n := &f.Nodes[f.Source(values[i], 0)]; n.Op {
		case model.Result:
			if n.A == c.Node {
				return true
			}
		case model.Phi:
			values = append(values, f.Operands(n)[:min(n.B, most)]...)
		case ir.Select:
			values = append(values, n.A, n.B)
		}
	}
	return false
}

// resultOf is where a convention returns a pointer.
func resultOf(m *ir.Machine) model.Loc { return model.Loc(m.IntResults[0]) }
