package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// expectCallbacks gives each function that is passed to a library the signature that the
// library calls it with. That is how main is known.
func (s *signer) expectCallbacks() {
	type callback struct {
		loc     model.Loc
		t       *ctype.Type
		library string
	}
	// An entry point with another name was chosen by hand, and need not be like main.
	if f := s.p.ByEntry[s.p.Image.Entry]; s.p.Image.EntryIsMain && f != nil && (f.Symbol == "" || f.Symbol == "main") {
		s.expect(f, mainType(int64(s.p.Machine.PointerSize)), startMain)
	}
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
					s.expect(s.p.ByEntry[s.p.Wrap(n.Imm)], cb.t, cb.library)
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

func mainType(word int64) *ctype.Type {
	integer := &ctype.Type{Kind: ctype.Int, Size: 4, Sign: ctype.Signed}
	text := &ctype.Type{Kind: ctype.Pointer, Size: word, Elem: &ctype.Type{Kind: ctype.Char, Size: 1}}
	return &ctype.Type{Kind: ctype.Func, Elem: integer, Params: []ctype.Param{
		{Name: "argc", Type: integer},
		{Name: "argv", Type: &ctype.Type{Kind: ctype.Pointer, Size: word, Elem: text}},
	}}
}

func (s *signer) expect(f *model.Function, t *ctype.Type, library string) {
	if f == nil || f.Known != nil || f.Expected != nil || f.Variadic {
		return
	}
	// atexit is a wrapper that passes its argument on as a function with a parameter.
	if library == "__cxa_atexit" && !slices.ContainsFunc(f.Entries, func(e model.Arg) bool { return f.Nodes[e.Value].Need != 0 }) {
		t = &ctype.Type{Kind: ctype.Func, Elem: t.Elem}
	}
	if library == startMain && t.Elem.Kind != ctype.Void && len(t.Params) == 2 {
		f.Symbol = "main"
	}
	f.Expected = t
	place := newPlacer(s.p, "")
	results, _ := place.result(t.Elem)
	for _, r := range results {
		s.returns(f, r.Loc, model.NeedFor(uint8(r.Size)))
	}
	for _, param := range t.Params {
		place.argument(nil, param.Type, 0, false)
	}
	f.Given = model.Arity{Ints: place.ints, Floats: place.floats, Words: int(place.stack) / s.p.Machine.PointerSize}
}

// findAllocator recognises a wrapper that returns memory of a size given by its parameters.
func (s *signer) findAllocator(f *model.Function) {
	if f.Known != nil || len(f.Results) != 1 {
		return
	}
	word := uint8(s.p.Machine.PointerSize)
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
				if at := slices.IndexFunc(f.Params, func(p model.Param) bool { return p.Value == size }); at >= 0 && size != model.Undefined {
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
