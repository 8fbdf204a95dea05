package flow

import (
	"cmp"
	"slices"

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
	callees []*Function // nil for an indirect call
}

func (s *signer) trace(f *Function, l Loc) (t traced) {
	for i := range f.Exits {
		if s.protects(f, &f.Exits[i], l) {
			t.protected++
		}
		s.leaves(f, f.Exits[i].In(l), func(v Value) {
			n := &f.Nodes[v]
			switch intent := f.intentOf(v); {
			case intent == garbage, intent == untouched, f.checksGuard(v):
				t.missing++
			case intent == deliberate:
				t.deliberate++
			case intent == scratch:
				t.scratch++
			case n.used:
				t.kept++
			case f.callOf(n).Callee != f:
				t.callees = append(t.callees, f.callOf(n).Callee)
			}
		})
	}
	return t
}

func (t traced) now(l Loc) outcome {
	for _, callee := range t.callees {
		switch {
		case callee != nil && callee.returnsIn(l):
			t.forwarded++
		case callee == nil || callee.Imported && callee.Known == nil && len(callee.resultNeed) == 0:
			t.opaque++
		default:
			t.missing++
		}
	}
	return t.outcome
}

func (s *signer) outcomeOf(f *Function, l Loc) outcome { return s.trace(f, l).now(l) }

// protects reports whether the last scratch value before a return went to the second result
// register although nothing reads the first any more. Compilers take the first if it is free.
func (s *signer) protects(f *Function, e *Exit, l Loc) bool {
	regs := s.p.Machine.IntResults
	if l != Loc(regs[0]) || len(regs) < 2 || slices.Contains(s.p.Machine.IntArgs, regs[0]) {
		return false
	}
	v, scratch := e.In(l), e.In(Loc(regs[1]))
	if n := &f.Nodes[scratch]; n.Op == ir.Sub || n.Op == ir.Xor || n.Op == ir.Add {
		scratch = n.A
	}
	if op := f.Nodes[scratch].Op; op != ir.Load && op != ir.Copy || scratch < v || v == Undefined || f.popped(scratch) {
		return false
	}
	const nearby = 32
	for i := int(scratch); i < min(len(f.Nodes), int(scratch)+nearby); i++ {
		if n := &f.Nodes[i]; n.Op != Phi && (n.A == v || n.B == v || n.C == v) || n.Op == ir.Call && !f.Calls[n.Imm].noReturn() && n.Addr < e.Addr {
			return false
		}
	}
	return true
}

func (c *Call) noReturn() bool { return c.Callee != nil && c.Callee.NoReturn }

// firstResults are the registers in which a scalar is returned.
func (p *Program) firstResults() ir.RegSet {
	first := ir.SetOf(p.Machine.IntResults[0])
	if len(p.Machine.FloatResults) > 0 {
		first.Add(p.Machine.FloatResults[0])
	}
	return first
}

// findYields works out in which registers each function can return something. A caller that
// reads another is on a path that cannot run, and must not give the callee a result.
func (s *signer) findYields() {
	first := s.p.firstResults()
	for _, f := range s.p.Imports {
		f.yields = first
		if f.Known != nil {
			f.yields = ir.RegSet{}
		}
		for _, r := range f.Results {
			f.yields.Add(ir.Reg(r.Loc))
		}
	}
	for _, f := range s.p.Functions {
		f.yields = first // for recursion
	}
	s.upward(func(s *signer, f *Function) { f.yields = s.yieldsOf(f) })
}

func (s *signer) yieldsOf(f *Function) (yields ir.RegSet) {
	m, first := s.p.Machine, s.p.firstResults()
	for _, r := range slices.Concat(m.IntResults, m.FloatResults) {
		some, all := false, true
		for i := range f.Exits {
			s.leaves(f, f.Exits[i].In(Loc(r)), func(v Value) {
				n := &f.Nodes[f.Source(v, 0)]
				defined := n != &f.Nodes[Undefined] && (n.Op != Entry || f.Nodes[v].Op == ir.Copy || first.Has(r))
				if n.Op == Result {
					defined = s.yielded(f, n)
				}
				some, all = some || defined, all && defined
			})
		}
		if some && (all || r == m.IntResults[0]) {
			yields.Add(r)
		}
	}
	return yields
}

// yielded reports whether a Result can be a value that the callee returns.
func (s *signer) yielded(f *Function, n *Node) bool {
	if callee := f.callOf(n).Callee; callee != nil {
		return callee.yields.Has(ir.Reg(n.Imm))
	}
	return s.p.firstResults().Has(ir.Reg(n.Imm))
}

// checksGuard reports whether a value is part of checking the stack protector.
func (f *Function) checksGuard(v Value) bool {
	n := &f.Nodes[v]
	return (n.Op == ir.Sub || n.Op == ir.Xor) && (f.Nodes[n.A].Attr|f.Nodes[n.B].Attr)&ir.Thread != 0
}

func (f *Function) returnsIn(l Loc) bool {
	return f.resultNeed[l] != 0 || slices.ContainsFunc(f.Results, func(r Param) bool { return r.Loc == l })
}

// guessAllResults decides whether each function whose result no caller reads has one all the same.
func (s *signer) guessAllResults() {
	var candidates []Loc
	for r := range s.p.firstResults().All {
		candidates = append(candidates, Loc(r))
	}
	open := slices.DeleteFunc(slices.Clone(s.p.bottomUp), func(f *Function) bool { return f.Known != nil || f.Expected != nil || f.void || len(f.Exits) == 0 })
	traces := make([][2]traced, len(s.p.Functions))
	s.each(open, func(s *signer, f *Function) {
		for i := 0; i < len(candidates) && !slices.ContainsFunc(candidates, f.returnsIn); i++ {
			traces[f.Index][i] = s.trace(f, candidates[i])
		}
	})
	for _, f := range open {
		s.guessResults(f, candidates, &traces[f.Index])
	}
}

func (s *signer) guessResults(f *Function, candidates []Loc, traces *[2]traced) {
	m := s.p.Machine
	if !slices.ContainsFunc(candidates, f.returnsIn) {
		best, bestScore := Loc(0), 0
		for i, l := range candidates {
			o := traces[i].now(l)
			if score := s.resultScore(f, l, o); score > bestScore && f.yields.Has(ir.Reg(l)) {
				best, bestScore = l, score
			} else if o.missing > 0 {
				f.yields.Remove(ir.Reg(l)) // so that no guess about a caller overrules this one
			}
		}
		if best == 0 {
			return
		}
		s.returns(f, best, AnySize)
	}
	// A small struct comes back in two registers.
	for _, regs := range [][]ir.Reg{m.IntResults, m.FloatResults} {
		if len(regs) > 1 && f.returnsIn(Loc(regs[0])) && len(f.callers) == 0 {
			if o := s.outcomeOf(f, Loc(regs[1])); o.deliberate > 0 && o.missing+o.scratch == 0 {
				s.returns(f, Loc(regs[1]), AnySize)
			}
		}
	}
	s.run()
}

// resultScore is how sure it is that a register holds a result: 0 if it does not.
func (s *signer) resultScore(f *Function, l Loc, o outcome) int {
	ignored := slices.ContainsFunc(f.callers, func(c caller) bool { return !c.call.Tail })
	switch {
	case o.deliberate > 0 && o.missing == 0:
		return 5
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
	case o.scratch > 0 && f.pure():
		return 2
	case o.opaque > 0 && o.scratch == 0 && !s.isFloat(l):
		return 1
	}
	return 0
}

// pure reports whether a function changes nothing, so that it can only be there for its result.
func (f *Function) pure() bool {
	return !slices.ContainsFunc(f.Nodes, func(n Node) bool {
		return n.Op == ir.Store && n.Attr&InFrame == 0 || n.Op == ir.Call && !f.Calls[n.Imm].noReturn()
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

func (s *signer) widthOf(f *Function, v Value) (w width) {
	word := uint8(s.p.Machine.PointerSize)
	pending := []Value{v}
	for i := 0; i < len(pending) && i < maxCallers; i++ {
		s.leaves(f, pending[i], func(leaf Value) {
			var x width
			switch n := &f.Nodes[leaf]; n.Op {
			case ir.Nop:
			case ir.Const:
				if x.loose = n.Size; s.p.IsAddress(n) {
					x.firm = word
				} else if n.Size == 8 && n.Imm != 0 {
					x.firm = 8
				}
			case Entry:
				x.firm = n.Bytes()
			case Result:
				if x.received = n.Bytes(); f.callOf(n).Callee != nil {
					for _, r := range f.callOf(n).Callee.Results {
						if r.Loc == Loc(n.Imm) {
							x.received = uint8(r.Size)
						}
					}
				}
			case Kept:
				pending = append(pending, n.A)
			case ir.Copy, ir.Select:
				if x.loose = n.Size; n.Size < word && n.Op == ir.Copy && f.Nodes[n.A].Op != ir.Const || n.Attr&InFrame != 0 && n.Attr&ir.Wide == 0 {
					x.firm = n.Size
				} else if pending = append(pending, n.A); n.Op == ir.Select {
					pending = append(pending, n.B)
				}
				if n.Size >= word && !s.isFloat(Loc(n.Dst)) && !s.p.Machine.WideMoves {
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
func (s *signer) sizeResults(f *Function) {
	m := s.p.Machine
	if f.Known != nil || f.ReturnsInMemory() {
		return
	}
	for _, r := range slices.Concat(m.IntResults, m.FloatResults) {
		read := f.resultNeed[Loc(r)]
		if read == 0 {
			continue
		}
		var w width
		for i := range f.Exits {
			w = w.join(s.widthOf(f, f.Exits[i].In(Loc(r))))
		}
		size := read >> 1
		if size == 0 || size > 1 && w.firm > size {
			size = w.bytes()
		}
		if m.ExcessPrecision && s.isFloat(Loc(r)) {
			size = s.precisionOf(f, Loc(r))
		}
		f.Results = append(f.Results, Param{Loc: Loc(r), Size: int32(size), Float: s.isFloat(Loc(r))})
	}
	if m.PointerSize > 4 || len(f.Results) < 2 {
		return
	}
	// With short words, a struct comes back in memory, and two registers hold one number.
	if last := f.Results[len(f.Results)-1]; last.Float && !f.Results[0].Float {
		f.Results = []Param{last}
	} else if !last.Float {
		f.Results[0], f.Results[1] = Param{Loc: f.Results[0].Loc, Size: 4, Half: true}, Param{Loc: last.Loc, Size: 4, Half: true}
	}
}

// precisionOf is the width of the widest float that a result is computed from.
func (s *signer) precisionOf(f *Function, l Loc) (size uint8) {
	var pending []Value
	for i := range f.Exits {
		pending = append(pending, f.Exits[i].In(l))
	}
	for i := 0; i < len(pending) && i < maxCallers; i++ {
		s.leaves(f, pending[i], func(v Value) {
			switch n := &f.Nodes[v]; n.Op {
			case ir.FloatOp, ir.Copy, ir.Select, Kept:
				pending = append(pending, n.A, n.B)
			case ir.ToFloat:
				// A constant is stored in the narrowest format that holds it.
				if source := &f.Nodes[n.A]; n.Attr&ir.Float != 0 && (source.Op != ir.Load || source.A != Undefined && !s.p.IsAddress(&f.Nodes[f.Source(source.A, 0)]) || source.Attr&InFrame != 0) {
					size = max(size, n.From)
				}
			case ir.Load, Entry, Result:
				size = max(size, 8)
			}
		})
	}
	if size == 0 {
		return 8
	}
	return size
}
