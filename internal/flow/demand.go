package flow

import "github.com/retyper/retyper/internal/ir"

// AnySize is the Need of a value that is only handed to code that we cannot see.
const AnySize = 1

// need encodes a number of bytes as a Need.
func need(size uint8) uint8 { return size << 1 }

// Bytes is how many bytes of the node's value are read, or 0 if no use says.
func (n *Node) Bytes() uint8 { return n.Need >> 1 }

// demander carries Need backwards from uses to definitions, across calls and returns.
type demander struct {
	p    *Program
	work []demanded
	// local keeps demand within each function, so that functions can be done in parallel.
	local bool
}

type demanded struct {
	f *Function
	v Value
}

// caller is a direct call seen from its callee.
type caller struct {
	f    *Function
	call *Call
}

func (d *demander) demand(f *Function, v Value, n uint8) {
	if node := &f.Nodes[v]; v != Undefined && node.Need < n {
		node.Need, d.work = n, append(d.work, demanded{f, v})
	}
}

// start demands what a function needs whatever its callers do.
func (d *demander) start(f *Function) {
	for v := range f.Nodes {
		switch f.Nodes[v].Op {
		case ir.Load, ir.Store, ir.Branch, ir.Jump, ir.Call:
			d.demand(f, Value(v), AnySize)
		}
	}
	for i := range f.Calls {
		if c := &f.Calls[i]; c.Callee != nil && c.Callee.Known != nil {
			for _, param := range c.Callee.Params {
				param.Value = c.In(param.Loc)
				d.demand(f, param.Value, f.wholeNeed(param))
			}
		}
	}
	if f.Known != nil {
		for _, r := range f.Results {
			for i := range f.Exits {
				d.demand(f, f.Exits[i].In(r.Loc), need(uint8(r.Size)))
			}
		}
	}
	d.run()
}

func (d *demander) run() {
	for len(d.work) > 0 {
		next := d.work[len(d.work)-1]
		d.work = d.work[:len(d.work)-1]
		d.visit(next.f, &next.f.Nodes[next.v])
	}
}

// returns records that some caller reads a result of f.
func (d *demander) returns(f *Function, l Loc, n uint8) {
	if f.Known != nil || f.resultNeed[l] >= n || !f.yields.Has(ir.Reg(l)) {
		return
	}
	if f.resultNeed == nil {
		f.resultNeed = map[Loc]uint8{}
	}
	f.resultNeed[l] = n
	for i := range f.Exits {
		d.demand(f, f.Exits[i].In(l), n)
	}
}

// passes reports whether demand for an Entry goes on to the callers of its function.
func (d *demander) passes(f *Function, entry *Node) bool {
	return f.Known == nil && f.isNamed(d.p.Machine, Loc(entry.Imm))
}

func (d *demander) demandArgument(c caller, entry *Node) {
	l, word := Loc(entry.Imm), uint8(d.p.Machine.PointerSize)
	d.demand(c.f, c.call.In(l), entry.Need)
	if l.OnStack() && entry.Need > need(word) { // the caller may pass it in halves
		d.demand(c.f, c.call.In(l+Loc(word)), need(word))
	}
}

func (d *demander) visit(f *Function, n *Node) {
	word, all := need(uint8(d.p.Machine.PointerSize)), need(n.Size)
	low := min(n.Need, all) // for operations whose low bytes depend only on low bytes
	if n.Need == AnySize && all < word {
		low = all
	}
	operands := func(a, b uint8) {
		d.demand(f, n.A, a)
		d.demand(f, n.B, b)
	}
	// Compilers test flags and shift by ints with byte instructions.
	integer := max(all, need(4))
	switch n.Op {
	case Entry:
		if !d.local && d.passes(f, n) {
			for _, c := range f.callers {
				d.demandArgument(c, n)
			}
		}
	case Result:
		if callee := f.callOf(n).Callee; callee != nil && !d.local && (n.Need > AnySize || d.p.firstResults().Has(ir.Reg(n.Imm))) {
			d.returns(callee, Loc(n.Imm), n.Need)
		}
	case Phi:
		for _, v := range f.Operands(n) {
			d.demand(f, v, n.Need)
		}
	case Kept:
		d.demand(f, n.A, n.Need)
	case ir.Copy, ir.Select:
		if n.Attr&InFrame != 0 && n.Attr&ir.Wide == 0 && n.Size < 4 {
			low = all
		}
		operands(low, low)
		d.demand(f, n.C, AnySize)
	case ir.Add, ir.Sub, ir.Mul, ir.Or, ir.Xor, ir.Lea, ir.And:
		if low == AnySize || n.Attr&ir.Float != 0 {
			low = all
		}
		if n.Op == ir.And && n.Attr&Immediate != 0 {
			low = max(low, need(4))
		}
		operands(low, low)
	case ir.Shl, ir.Shr:
		operands(all, need(4))
	case ir.Test:
		if n.Attr&Immediate != 0 {
			all = integer
		}
		operands(all, all)
	case ir.Load, ir.Store, ir.Jump, ir.Call:
		operands(word, word)
		if n.Attr&ir.Wide != 0 {
			all = AnySize
		}
		d.demand(f, n.C, all)
	case ir.Extend, ir.ToFloat, ir.ToInt:
		operands(need(n.From), 0)
	case ir.Insert:
		// What a register held on entry is no argument just because its low byte is replaced.
		if d.demand(f, n.B, need(n.From)); n.Need > need(n.From) && f.Nodes[f.Source(n.A, 0)].Op != Entry {
			d.demand(f, n.A, n.Need)
		}
	case ir.Pack:
		operands(all/2, all/2)
	case ir.Set, ir.Branch:
		d.demand(f, n.C, AnySize)
	case ir.Clobber:
		operands(AnySize, AnySize)
	case ir.Div, ir.Mix, ir.Compare, ir.FloatOp:
		operands(all, all)
		d.demand(f, n.C, all)
	}
}

// isNamed reports whether a location can hold a parameter, rather than a variadic argument.
func (f *Function) isNamed(m *ir.Machine, l Loc) bool {
	if !l.OnStack() && f.unset.Has(ir.Reg(l)) {
		return false
	} else if !f.Variadic {
		return true
	} else if l.OnStack() {
		return l.Offset() < f.restStack
	}
	for class, regs := range [][]ir.Reg{m.IntArgs, m.FloatArgs} {
		for i, r := range regs {
			if Loc(r) == l {
				return i < f.named[class]
			}
		}
	}
	return true
}
