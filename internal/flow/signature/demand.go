package signature

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// demander carries Need backwards from uses to definitions, across calls and returns.
type demander struct {
	p    *model.Program
	work []demanded
	// local keeps demand within each function, so that functions can be done in parallel.
	local bool
}

type demanded struct {
	f *model.Function
	v model.Value
}

func (d *demander) demand(f *model.Function, v model.Value, n uint8) {
	if node := &f.Nodes[v]; v != model.Undefined && node.Need < n {
		node.Need, d.work = n, append(d.work, demanded{f, v})
	}
}

// start demands what a function needs whatever its callers do.
func (d *demander) start(f *model.Function) {
	for v := range f.Nodes {
		switch f.Nodes[v].Op {
		case ir.Load, ir.Store, ir.Branch, ir.Jump, ir.Call:
			d.demand(f, model.Value(v), model.AnySize)
		}
	}
	for i := range f.Calls {
		if c := &f.Calls[i]; c.Callee != nil && c.Callee.Known != nil {
			for _, param := range c.Callee.Params {
				param.Value = c.In(param.Loc)
				d.demand(f, param.Value, wholeNeed(f, param))
			}
		}
	}
	if f.Known != nil {
		for _, r := range f.Results {
			for i := range f.Exits {
				d.demand(f, f.Exits[i].In(r.Loc), model.NeedFor(uint8(r.Size)))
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
func (d *demander) returns(f *model.Function, l model.Loc, n uint8) {
	if f.Known != nil || f.ResultNeed[l] >= n || !f.Yields.Has(ir.Reg(l)) {
		return
	}
	if f.ResultNeed == nil {
		f.ResultNeed = map[model.Loc]uint8{}
	}
	f.ResultNeed[l] = n
	for i := range f.Exits {
		d.demand(f, f.Exits[i].In(l), n)
	}
}

// passes reports whether demand for an Entry goes on to the callers of its function.
func (d *demander) passes(f *model.Function, entry *model.Node) bool {
	return f.Known == nil && len(f.Entries) > 0 && isNamed(f, model.Loc(entry.Imm))
}

func (d *demander) demandArgument(c model.Caller, entry *model.Node) {
	l, word := model.Loc(entry.Imm), uint8(d.p.Machine.PointerSize)
	d.demand(c.From, c.Call.In(l), entry.Need)
	if !l.OnStack() {
		return
	}
	// The caller may push a wide value a word at a time.
	for at := word; at < entry.Bytes(); at += word {
		d.demand(c.From, c.Call.In(l+model.Loc(at)), model.NeedFor(word))
	}
	v := c.From.Source(c.Call.In(l), 0)
	if n := &c.From.Nodes[v]; entry.Bytes() > 8 && n.Op == model.Entry && model.Loc(n.Imm).OnStack() {
		d.demand(c.From, v, entry.Need) // it hands on a long double of its own
	}
}

func (d *demander) visit(f *model.Function, n *model.Node) {
	word, all := model.NeedFor(uint8(f.Machine.PointerSize)), model.NeedFor(n.Size)
	low := min(n.Need, all) // for operations whose low bytes depend only on low bytes
	if n.Need == model.AnySize && all < word {
		low = all
	}
	operands := func(a, b uint8) {
		d.demand(f, n.A, a)
		d.demand(f, n.B, b)
	}
	// Compilers test flags and shift by ints with byte instructions.
	integer := max(all, model.NeedFor(4))
	switch n.Op {
	case model.Entry:
		if !d.local && d.passes(f, n) {
			for _, c := range f.Callers {
				d.demandArgument(c, n)
			}
		}
	case model.Result:
		isTelling := n.Need > model.AnySize || firstResults(f.Machine).Has(ir.Reg(n.Imm))
		if callee := f.CallOf(n).Callee; callee != nil && !d.local && isTelling {
			d.returns(callee, model.Loc(n.Imm), n.Need)
		}
	case model.Phi:
		for _, v := range f.Operands(n) {
			d.demand(f, v, n.Need)
		}
	case model.Kept:
		d.demand(f, n.A, n.Need)
	case ir.Copy, ir.Select:
		if n.Attr&model.InFrame != 0 && n.Attr&ir.Wide == 0 && n.Size < 4 {
			low = all
		}
		operands(low, low)
		d.demand(f, n.C, model.AnySize)
	case ir.Add, ir.Sub, ir.Mul, ir.Or, ir.Xor, ir.Lea, ir.And:
		if low == model.AnySize || n.Attr&ir.Float != 0 {
			low = all
		}
		if n.Op == ir.And && n.Attr&model.Immediate != 0 {
			low = max(low, model.NeedFor(4))
		}
		operands(low, low)
	case ir.Shl, ir.Shr:
		operands(all, model.NeedFor(4))
	case ir.Test:
		if n.Attr&model.Immediate != 0 {
			all = integer
		}
		operands(all, all)
	case ir.Load, ir.Store, ir.Jump, ir.Call:
		operands(word, word)
		if n.Attr&ir.Wide != 0 {
			all = model.AnySize
		}
		d.demand(f, n.C, all)
	case ir.Extend, ir.ToFloat, ir.ToInt:
		// On RISC-V a caller extends a narrow argument, so one that the callee extends is an int.
		if n.Op == ir.Extend && f.Machine.ABI == ir.RISCV && f.Nodes[f.Source(n.A, 4)].Op == model.Entry {
			operands(model.NeedFor(4), 0)
		}
		operands(model.NeedFor(n.From), 0)
	case ir.Insert:
		// What a register held on entry is no argument just because its low byte is replaced.
		if d.demand(f, n.B, model.NeedFor(n.From)); n.Need > model.NeedFor(n.From) && f.Nodes[f.Source(n.A, 0)].Op != model.Entry {
			d.demand(f, n.A, n.Need)
		}
	case ir.Pack:
		operands(all/2, all/2)
	case ir.Set, ir.Branch:
		d.demand(f, n.C, model.AnySize)
	case ir.Clobber:
		operands(model.AnySize, model.AnySize)
	case ir.Div, ir.Mix, ir.Compare, ir.FloatOp:
		operands(all, all)
		d.demand(f, n.C, all)
	}
}

// isNamed reports whether a location can hold a parameter, rather than a variadic argument.
func isNamed(f *model.Function, l model.Loc) bool {
	m := f.Machine
	if !l.OnStack() && f.Unset.Has(ir.Reg(l)) {
		return false
	} else if !f.Variadic {
		return true
	} else if l.OnStack() {
		return l.Offset() < f.RestStack
	}
	for class, regs := range [][]ir.Reg{m.IntArgs, m.FloatArgs} {
		for i, r := range regs {
			if model.Loc(r) == l {
				return i < f.Named[class]
			}
		}
	}
	return true
}
