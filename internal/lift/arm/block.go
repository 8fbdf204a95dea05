package arm

import (
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift/emit"
)

// block is an IT block or, in A32, a run of instructions on one condition and its inverse.
//
// It is lifted as a whole so that "moveq r3, #1; movne r3, #0" does not seem to read r3, and so
// that nothing jumps to the middle of it, where the conditions would be unknown.
type block struct {
	insts [4]decoded
	count int
}

func (d *decoded) isDirectBranch() bool { return d.kind == branch && !d.has(rm) }

func (d *decoded) startsBlock() bool {
	return d.kind == ifThen || d.cond() != always && !d.isDirectBranch()
}

// block decodes the block that first starts.
func (l lifter) block(first *decoded) (b block, ok bool) {
	if first.kind != ifThen {
		for b.insts[0], b.count = *first, 1; b.count < len(b.insts); b.count++ {
			last, d := &b.insts[b.count-1], &b.insts[b.count]
			if last.leaves() || !l.decode(d, last.next, outside) || d.cond()>>1 != first.cond()>>1 || d.isDirectBranch() {
				break
			}
		}
		return b, true
	}
	addr := first.next
	for state := first.fields[immediate]; state&15 != 0; state = state&0xe0 | state<<1&0x1f {
		d, last := &b.insts[b.count], state&7 == 0
		if state>>4 > always || !l.decode(d, addr, state>>4) || d.kind == ifThen || d.leaves() && !last {
			return b, false
		}
		addr = d.next
		b.count++
	}
	return b, true
}

// skipFrom returns the index from which the block is better skipped by a branch than predicated.
// A branch can go only to the end, so those instructions all have the last one's condition.
func (b *block) skipFrom() int {
	start, most := b.count, invalid
	for ; start > 0 && b.insts[start-1].cond() == b.insts[b.count-1].cond(); start-- {
		d := &b.insts[start-1]
		if most = max(most, d.kind); d.leaves() || d.reg(rd) == sp || d.reg(rn) == sp && d.is(writeBack) {
			most = branch
		}
	}
	if most >= multiple || most >= load && start == 0 {
		return start
	}
	return b.count
}

func (x *inst) conditional(b *block) {
	end, skipFrom := b.insts[b.count-1].next, b.skipFrom()
	p := pending{cond: b.insts[0].cond(), since: len(x.Out)}
	tested := false
	for i := range b.count {
		x.decoded = b.insts[i]
		predicated := i < skipFrom && x.kind < multiple && !x.leaves() && x.cond() != always
		if !predicated || len(x.Out)-p.since > maxPending/2 {
			x.flush(&p)
		}
		if predicated {
			x.predicate(&p)
			continue
		}
		if tested {
			x.fields[condition] = always
		} else if x.cond() != always && !x.isDirectBranch() && (i >= skipFrom || x.leaves()) {
			x.Branch(emit.Conditions[x.cond()^1], end)
			tested = true
		}
		start := len(x.Out)
		x.lift()
		for _, in := range x.Out[start:] {
			tested = tested && in.Dst != ir.Flags
		}
	}
	x.flush(&p)
}

// maxPending is the number of temporaries. One instruction takes less than half of them.
const maxPending = ir.NumRegs - int(ir.Temp)

// pending holds the values that predicated instructions have computed and not yet written.
type pending struct {
	cond   uint32
	since  int // the first operation whose temporary may be held here
	count  int
	writes [maxPending]write
}

type write struct {
	reg    ir.Reg
	size   uint8
	values [2]ir.Reg // if the condition holds, and if it does not
}

func (p *pending) find(r ir.Reg) *write {
	for i := range p.count {
		if p.writes[i].reg == r {
			return &p.writes[i]
		}
	}
	return nil
}

// predicate lifts an instruction as though it always ran, but into temporaries. For types, a load
// or store says the same whether or not it happens.
func (x *inst) predicate(p *pending) {
	start, side := len(x.Out), (x.cond()^p.cond)&1
	x.lift()
	var flags ir.Inst
	for i := start; i < len(x.Out); i++ {
		in := &x.Out[i]
		for _, r := range [...]*ir.Reg{&in.A, &in.B, &in.C} {
			if w := p.find(*r); w != nil {
				*r = w.values[side]
			}
		}
		switch {
		case in.Dst == ir.Flags:
			// The flags change only after the writes that depend on them. See emit.Buffer.Guard.
			flags = *in
			flags.A = x.Temp()
			*in = ir.Inst{Addr: in.Addr, Op: ir.Select, Cond: emit.Conditions[x.cond()], Size: in.Size, Dst: flags.A, A: in.A, B: in.A}
		case in.Dst != none && in.Dst < ir.Flags:
			w := p.find(in.Dst)
			if w == nil {
				w = &p.writes[p.count]
				*w = write{reg: in.Dst, values: [2]ir.Reg{in.Dst, in.Dst}}
				p.count++
			}
			in.Dst = x.Temp()
			w.size, w.values[side] = max(w.size, in.Size, 4), in.Dst
		}
	}
	if flags.Dst != none {
		x.flush(p)
		x.Emit(flags)
	}
}

func (x *inst) flush(p *pending) {
	for _, w := range p.writes[:p.count] {
		x.Select(emit.Conditions[p.cond], w.size, w.reg, w.values[0], w.values[1])
	}
	p.count, p.since = 0, len(x.Out)
}
