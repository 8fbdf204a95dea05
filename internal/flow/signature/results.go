package signature

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// outcome counts the definitions that reach the returns of a function in one register.
type outcome struct {
	missing    int // paths with no value
	deliberate int
	scratch    int
	forwarded  int // results of callees that return one, untouched
	opaque     int // results of callees that we cannot see, untouched
	protected  int // values that later code takes care not to overwrite
	kept       int // results of callees that the function looks at too
}

// traced is an outcome, less the untouched results of callees: what those are worth changes as
// functions are given results.
type traced struct {
	outcome
	callees []*model.Function // nil for an indirect call
}

func (s *finder) trace(f *model.Function, l model.Loc) (t traced) {
	for i := range f.Exits {
		if s.protects(f, &f.Exits[i], l) {
			t.protected++
		}
		s.leaves(f, f.Exits[i].In(l), func(v model.Value) {
			n := &f.Nodes[v]
			switch intent := intentOf(f, v); {
			case intent == garbage, intent == untouched, checksGuard(f, v):
				t.missing++
			case intent == deliberate:
				t.deliberate++
			case isAccumulated(&f.Nodes[f.Source(v, 0)]) && firstResults(f.Machine).Has(ir.Reg(l)):
				t.deliberate++
			case intent == scratch:
				t.scratch++
			case n.Used:
				t.kept++
			case f.CallOf(n).Callee != f:
				t.callees = append(t.callees, f.CallOf(n).Callee)
			}
		})
	}
	return t
}

// isAccumulated reports whether a float is computed only for the sake of more arithmetic that
// nothing needs, unless the function returns it:
//
//	loop: addsd xmm0, [rdi+rax]; add rax, 8; cmp rax, 512; jne loop; ret
func isAccumulated(n *model.Node) bool { return n.Op == ir.FloatOp && n.Need == 0 }

func (t traced) now(l model.Loc) outcome {
	for _, callee := range t.callees {
		switch {
		case callee != nil && callee.Imported && callee.Known == nil && callee.ResultNeed[l] == model.AnySize:
			t.opaque++
		case callee != nil && returnsIn(callee, l):
			t.forwarded++
		case callee == nil || callee.Imported && callee.Known == nil && len(callee.ResultNeed) == 0:
			t.opaque++
		default:
			t.missing++
		}
	}
	return t.outcome
}

func (s *finder) outcomeOf(f *model.Function, l model.Loc) outcome { return s.trace(f, l).now(l) }

// protects reports whether the last scratch value before a return went to the second result
// register although nothing reads the first any more. Compilers take the first if it is free.
func (s *finder) protects(f *model.Function, e *model.Exit, l model.Loc) bool {
	regs := f.Machine.IntResults
	if l != model.Loc(regs[0]) || len(regs) < 2 || slices.Contains(f.Machine.IntArgs, regs[0]) {
		return false
	}
	v, scratch := e.In(l), e.In(model.Loc(regs[1]))
	if f.Nodes[v].Op == ir.Address {
		return false
	}
	if n := &f.Nodes[scratch]; n.Op == ir.Sub || n.Op == ir.Xor || n.Op == ir.Add {
		scratch = n.A
	}
	if op := f.Nodes[scratch].Op; op != ir.Load && op != ir.Copy || scratch < v || v == model.Undefined || isPopped(f, scratch) {
		return false
	}
	const nearby = 32
	for i := int(scratch); i < min(len(f.Nodes), int(scratch)+nearby); i++ {
		if n := &f.Nodes[i]; n.Op != model.Phi && (n.A == v || n.B == v || n.C == v) || n.Op == ir.Call && !neverReturns(&f.Calls[n.Imm]) && n.Addr < e.Addr {
			return false
		}
	}
	return true
}

func neverReturns(c *model.Call) bool { return c.Callee != nil && c.Callee.NoReturn }

// firstResults are the registers in which a scalar is returned.
func firstResults(m *ir.Machine) ir.RegSet {
	first := ir.SetOf(m.IntResults[0])
	if m.ExtendedResult != ir.None {
		first.Add(m.ExtendedResult)
	}
	if len(m.FloatResults) > 0 {
		first.Add(m.FloatResults[0])
	}
	return first
}

// resultRegisters lists the registers in the order in which a struct fills them.
func resultRegisters(m *ir.Machine) []ir.Reg {
	if m.ExtendedResult == ir.None {
		return slices.Concat(m.IntResults, m.FloatResults)
	}
	return slices.Concat(m.IntResults, m.FloatResults, []ir.Reg{m.ExtendedResult})
}

// findYields works out in which registers each function can return something. A caller that
// reads another is on a path that cannot run, and must not give the callee a result.
func (s *finder) findYields() {
	for _, f := range s.p.Imports {
		f.Yields = firstResults(f.Machine)
		if f.Known != nil {
			f.Yields = ir.RegSet{}
		}
		for _, r := range f.Results {
			f.Yields.Add(ir.Reg(r.Loc))
		}
	}
	for _, f := range s.p.Functions {
		f.Yields = firstResults(f.Machine) // for recursion
	}
	s.upward(func(s *finder, f *model.Function) { f.Yields = s.yieldsOf(f) })
}

func (s *finder) yieldsOf(f *model.Function) (yields ir.RegSet) {
	m, first := f.Machine, firstResults(f.Machine)
	for _, r := range resultRegisters(m) {
		some, all := false, true
		for i := range f.Exits {
			s.leaves(f, f.Exits[i].In(model.Loc(r)), func(v model.Value) {
				n := &f.Nodes[f.Source(v, 0)]
				defined := n != &f.Nodes[model.Undefined] && (n.Op != model.Entry || f.Nodes[v].Op == ir.Copy || first.Has(r) && !isGoFloat(m, r))
				if n.Op == model.Result {
					defined = s.yielded(f, n)
				}
				some, all = some || defined, all && defined
			})
		}
		if isX87(m, r) && !slices.ContainsFunc(f.Exits, func(e model.Exit) bool { return isEverDefined(f, e.In(model.Loc(r))) }) {
			continue
		}
		if some && (all || r == m.IntResults[0]) {
			yields.Add(r)
		}
	}
	return yields
}

func isX87(m *ir.Machine, r ir.Reg) bool {
	return r == m.ExtendedResult || m.ExcessPrecision && r == m.FloatResults[0]
}

// isEverDefined looks through copies and loops for any definition. Every x87 push and pop copies
// the whole register stack, so an empty stack is a web of such copies.
func isEverDefined(f *model.Function, v model.Value) bool {
	seen := []model.Value{f.Source(v, 0)}
	for i := 0; i < len(seen); i++ {
		n := &f.Nodes[seen[i]]
		if seen[i] == model.Undefined {
			continue
		}
		if n.Op != model.Phi || len(seen)+int(n.B) > maxLeaves {
			return true
		}
		for _, operand := range f.Operands(n) {
			if source := f.Source(operand, 0); !slices.Contains(seen, source) {
				seen = append(seen, source)
			}
		}
	}
	return false
}

// yielded reports whether a Result can be a value that the callee returns.
func (s *finder) yielded(f *model.Function, n *model.Node) bool {
	if callee := f.CallOf(n).Callee; callee != nil {
		return callee.Yields.Has(ir.Reg(n.Imm))
	}
	return f.Machine.ABI == ir.Go || firstResults(f.Machine).Has(ir.Reg(n.Imm))
}

// checksGuard reports whether a value is part of checking the stack protector.
func checksGuard(f *model.Function, v model.Value) bool {
	n := &f.Nodes[v]
	return (n.Op == ir.Sub || n.Op == ir.Xor) && (f.Nodes[n.A].Attr|f.Nodes[n.B].Attr)&ir.Thread != 0
}

func returnsIn(f *model.Function, l model.Loc) bool {
	return f.ResultNeed[l] != 0 || slices.ContainsFunc(f.Results, func(r model.Param) bool { return r.Loc == l })
}

func returnsInAny(f *model.Function, locs []model.Loc) bool {
	return slices.ContainsFunc(locs, func(l model.Loc) bool { return returnsIn(f, l) })
}

// guessAllResults decides whether each function whose result no caller reads has one all the same.
func (s *finder) guessAllResults() {
	open := slices.DeleteFunc(slices.Clone(s.p.BottomUp), func(f *model.Function) bool {
		return f.Known != nil || f.Expected != nil || f.Void || len(f.Exits) == 0
	})
	traces := make([][3]traced, len(s.p.Functions))
	s.each(open, func(s *finder, f *model.Function) {
		candidates := resultCandidates(f.Machine)
		for i := 0; i < len(candidates) && !returnsInAny(f, candidates); i++ {
			traces[f.Index][i] = s.trace(f, candidates[i])
		}
	})
	for _, f := range open {
		s.fillResults(f)
		s.guessResults(f, resultCandidates(f.Machine), &traces[f.Index])
	}
}

func resultCandidates(m *ir.Machine) (candidates []model.Loc) {
	for r := range firstResults(m).All {
		candidates = append(candidates, model.Loc(r))
	}
	return candidates
}

func (s *finder) guessResults(f *model.Function, candidates []model.Loc, traces *[3]traced) {
	m := f.Machine
	if !returnsInAny(f, candidates) {
		best, bestScore := model.Loc(0), 0
		for i, l := range candidates {
			o := traces[i].now(l)
			if score := s.resultScore(f, l, o); score > bestScore && f.Yields.Has(ir.Reg(l)) {
				best, bestScore = l, score
			} else if o.missing > 0 {
				f.Yields.Remove(ir.Reg(l)) // so that no guess about a caller overrules this one
			}
		}
		if best == 0 {
			return
		}
		s.returns(f, best, model.AnySize)
	}
	for _, regs := range [][]ir.Reg{m.IntResults, m.FloatResults} {
		s.guessFurtherResults(f, regs)
	}
	s.run()
}

// guessFurtherResults finds a small struct, or Go's several results, where no caller shows them.
func (s *finder) guessFurtherResults(f *model.Function, regs []ir.Reg) {
	for i := 1; i < len(regs) && returnsIn(f, model.Loc(regs[i-1])) && (len(f.Callers) == 0 || f.Machine.ABI == ir.Go); i++ {
		if o := s.outcomeOf(f, model.Loc(regs[i])); o.deliberate > 0 && o.missing+o.scratch == 0 {
			s.returns(f, model.Loc(regs[i]), model.AnySize)
		}
	}
}

// resultScore is how sure it is that a register holds a result: 0 if it does not.
func (s *finder) resultScore(f *model.Function, l model.Loc, o outcome) int {
	ignored := slices.ContainsFunc(f.Callers, func(c model.Caller) bool { return !c.Call.Tail })
	switch {
	case o.deliberate > 0 && o.missing == 0:
		return 5
	case f.Machine.ABI == ir.Go: // it computes its results on every path
		return 0
	case o.deliberate > o.missing:
		return 4
	case o.missing > 0:
		return 0
	case o.protected == len(f.Exits):
		return 4
	case ignored && !f.Exported:
		return 0
	case o.forwarded+o.kept > 0:
		return 3
	case o.scratch > 0 && isPure(f):
		return 2
	case o.opaque > 0 && o.scratch == 0 && !isFloat(f.Machine, l):
		return 1
	}
	return 0
}

// isPure reports whether a function changes nothing, so that it can only be there for its result.
func isPure(f *model.Function) bool {
	return !slices.ContainsFunc(f.Nodes, func(n model.Node) bool {
		return n.Op == ir.Store && n.Attr&model.InFrame == 0 || n.Op == ir.Call && !neverReturns(&f.Calls[n.Imm])
	})
}

// width is the natural size of a value. Constants fit any size, so they count only alone.
type width struct {
	firm, loose uint8
	received    uint8 // of a callee's result, which takes no instruction to narrow
}

func (w width) join(x width) width {
	return width{max(w.firm, x.firm), max(w.loose, x.loose), max(w.received, x.received)}
}

func (w width) bytes() uint8 { return cmp.Or(max(w.firm, w.received), w.loose) }

func (s *finder) widthOf(f *model.Function, v model.Value) (w width) {
	word := uint8(f.Machine.PointerSize)
	pending := []model.Value{v}
	for i := 0; i < len(pending) && i < maxCallers; i++ {
		s.leaves(f, pending[i], func(leaf model.Value) {
			var x width
			switch n := &f.Nodes[leaf]; n.Op {
			case ir.Nop:
			case ir.Const:
				if x.loose = n.Size; s.p.IsAddress(n) {
					x.firm = word
				} else if n.Size == 8 && n.Imm != 0 {
					x.firm = 8
				}
			case model.Entry:
				x.firm = n.Bytes()
			case model.Result:
				if x.received = n.Bytes(); f.CallOf(n).Callee != nil {
					for _, r := range f.CallOf(n).Callee.Results {
						if r.Loc == model.Loc(n.Imm) {
							x.received = uint8(r.Size)
						}
					}
				}
			case model.Kept:
				pending = append(pending, n.A)
			case ir.Copy, ir.Select:
				if x.loose = n.Size; n.Size < word && n.Op == ir.Copy && f.Nodes[n.A].Op != ir.Const || n.Attr&model.InFrame != 0 && n.Attr&ir.Wide == 0 {
					x.firm = n.Size
				} else if pending = append(pending, n.A); n.Op == ir.Select {
					pending = append(pending, n.B)
				}
				if n.Size >= word && !isFloat(f.Machine, model.Loc(n.Dst)) && !f.Machine.WideMoves {
					x.firm = n.Size
				}
			case ir.Insert:
				if x.firm = n.From; f.Nodes[n.A].Op == ir.Const {
					x.firm = max(4, n.From)
				}
			default:
				x.firm = n.Size
			}
			w = w.join(x)
		})
	}
	return w
}

// sizeResults lists the results of a function, with their widths.
func (s *finder) sizeResults(f *model.Function) {
	m := f.Machine
	if f.Known != nil || f.ReturnsInMemory() {
		return
	}
	for _, r := range resultRegisters(m) {
		read := f.ResultNeed[model.Loc(r)]
		if read == 0 {
			continue
		}
		var w width
		for i := range f.Exits {
			w = w.join(s.widthOf(f, f.Exits[i].In(model.Loc(r))))
		}
		size := read >> 1
		if size == 0 || size > 1 && w.firm > size {
			size = w.bytes()
		}
		if m.ExcessPrecision && isFloat(f.Machine, model.Loc(r)) {
			size = s.precisionOf(f, model.Loc(r))
		}
		f.Results = append(f.Results, model.Param{Loc: model.Loc(r), Size: int32(size), Float: isFloat(f.Machine, model.Loc(r))})
	}
	layOutResults(f)
	if m.PointerSize > 4 || len(f.Results) < 2 {
		return
	}
	// With short words, a struct comes back in memory, and two registers hold one number.
	if last := f.Results[len(f.Results)-1]; last.Float && !f.Results[0].Float {
		last.Offset = 0
		f.Results = []model.Param{last}
	} else if !last.Float {
		f.Results[0], f.Results[1] = model.Param{Loc: f.Results[0].Loc, Size: 4, Half: true}, model.Param{Loc: last.Loc, Size: 4, Half: true, Offset: 4}
	}
}

// layOutResults gives the registers of a result their offsets in the struct that they make up.
func layOutResults(f *model.Function) {
	end := int32(0)
	for i := range f.Results {
		r, unit := &f.Results[i], int32(f.Machine.PointerSize)
		if r.Float && !f.Machine.PacksFloats {
			unit = cmp.Or(r.Size, 8)
		}
		r.Offset = (end + unit - 1) / unit * unit
		end = r.Offset + unit
	}
}

// precisionOf is the width of the widest float that a result is computed from.
func (s *finder) precisionOf(f *model.Function, l model.Loc) (size uint8) {
	var pending []model.Value
	for i := range f.Exits {
		pending = append(pending, f.Exits[i].In(l))
	}
	for i := 0; i < len(pending) && i < maxCallers; i++ {
		s.leaves(f, pending[i], func(v model.Value) {
			switch n := &f.Nodes[v]; n.Op {
			case ir.FloatOp, ir.Copy, ir.Select, model.Kept:
				pending = append(pending, n.A, n.B)
			case ir.ToFloat:
				// A constant is stored in the narrowest format that holds it.
				if source := &f.Nodes[n.A]; n.Attr&ir.Float != 0 && (source.Op != ir.Load || source.A != model.Undefined && !s.p.IsAddress(&f.Nodes[f.Source(source.A, 0)]) || source.Attr&model.InFrame != 0) {
					size = max(size, n.From)
				}
			case model.Result:
				size = max(size, 8)
				if callee := f.CallOf(n).Callee; callee != nil && len(callee.Results) == 1 && callee.Results[0].Size > 8 {
					size = extendedSize
				}
			case ir.Load, model.Entry:
				size = max(size, 8)
			}
		})
	}
	if size == 0 {
		return 8
	}
	return size
}

// extendedSize is how many bytes of a long double the x87 reads.
const extendedSize = 10
