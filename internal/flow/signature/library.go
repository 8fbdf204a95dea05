package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/callconv"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// expectCallbacks gives each function that is passed to a library the signature that the
// library calls it with. That is how main is known.
func (s *finder) expectCallbacks() {
	type callback struct {
		loc     model.Loc
		t       *ctype.Type
		library string
	}
	for _, f := range s.p.Functions {
		if f.Expected != nil { // it is an entry point
			s.applyExpected(f)
		}
	}
	s.findMain()
	wrappers := map[*model.Function][]callback{} // they hand a parameter on to a library
	for _, f := range s.p.BottomUp {
		for i := range f.Calls {
			c := &f.Calls[i]
			callbacks := wrappers[c.Callee]
			if c.Callee != nil && c.Callee.Known != nil {
				for j, param := range c.Callee.Known.Type.Underlying().Params {
					if t := param.Type.Underlying(); t.Kind == ctype.Pointer && t.Elem.Underlying().Kind == ctype.Func {
						callbacks = append(callbacks, callback{c.Callee.LocOf(j), t.Elem.Underlying(), c.Callee.Symbol})
					}
				}
			}
			for _, cb := range callbacks {
				if n := &f.Nodes[f.Source(c.In(cb.loc), 0)]; s.p.IsAddress(n) {
					s.expectCallback(s.p.ByEntry[s.p.Wrap(n.Imm)], cb.t, cb.library)
				} else if cb.loc = model.Loc(n.Imm); n.Op == model.Entry && len(wrappers[f]) < maxCallers {
					wrappers[f] = append(wrappers[f], cb)
				}
			}
		}
	}
	s.run()
}

// startMain is the library function that calls main.
const startMain = "__libc_start_main"

// expectCallback types a function whose address is passed to a library.
func (s *finder) expectCallback(f *model.Function, t *ctype.Type, library string) {
	switch {
	case f == nil:
	case library == startMain && t.Elem.Kind != ctype.Void && len(t.Params) == 2:
		s.expectNamed(f, "main", t)
	// atexit is a wrapper that passes its argument on as a function with a parameter.
	case library == "__cxa_atexit" && !slices.ContainsFunc(f.Entries, func(e model.Arg) bool { return f.Nodes[e.Value].Need != 0 }):
		s.expect(f, &ctype.Type{Kind: ctype.Func, Elem: t.Elem})
	default:
		s.expect(f, t)
	}
}

// expect gives a function the type that it is called with, and reports false if it has one already.
func (s *finder) expect(f *model.Function, t *ctype.Type) bool {
	if f.Known != nil || f.Expected != nil || f.Variadic {
		return false
	}
	f.Expected = t
	s.applyExpected(f)
	return true
}

func (s *finder) applyExpected(f *model.Function) {
	t := f.Expected
	placement := callconv.Place(f.Machine, callconv.Of(t, ""))
	for _, r := range resultsOf(f.Machine, placement.Result, t.Elem) {
		s.returns(f, r.Loc, model.NeedFor(uint8(r.Size)))
	}
	used := placement.Used
	f.Given = model.Arity{Ints: used.Ints, Floats: used.Floats, Words: int(used.Stack) / f.Machine.PointerSize}
}

// findAllocator recognises a wrapper that returns memory of a size given by its parameters.
func (s *finder) findAllocator(f *model.Function) {
	if f.Known != nil || len(f.Results) != 1 {
		return
	}
	word := uint8(f.Machine.PointerSize)
	var pending []model.Value
	for i := range f.Exits {
		pending = append(pending, f.Exits[i].In(f.Results[0].Loc))
	}
	for i := 0; i < len(pending) && i < maxCallers; i++ {
		s.leaves(f, pending[i], func(v model.Value) {
			n := &f.Nodes[v]
			if n.Op == ir.Copy && n.Size == word {
				pending = append(pending, n.A)
			}
			if n.Op != model.Result {
				return
			}
			c := f.CallOf(n)
			if c.Callee == nil || c.Callee.Alloc == nil {
				return
			}
			var alloc []int
			for _, j := range c.Callee.Alloc {
				size := f.Source(c.In(c.Callee.LocOf(j)), 0)
				if f.Nodes[size].Op == ir.Extend {
					size = f.Source(f.Nodes[size].A, 0)
				}
				at := slices.IndexFunc(f.Params, func(p model.Param) bool { return p.Value == size })
				if at >= 0 && size != model.Undefined {
					alloc = append(alloc, int(f.Params[at].Of))
				} else if one, _ := f.Constant(size); one != 1 {
					return
				}
			}
			if alloc != nil {
				f.Alloc = alloc
			}
		})
	}
}
