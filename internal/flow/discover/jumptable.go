package discover

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// maxCases bounds a jump table.
const maxCases = 1 << 14

// guard is the latest comparison with a constant on a path: the range check of a switch.
type guard struct {
	reg   ir.Reg // None once it or the flags have changed
	limit int64  // -1 if the flags hold something else
	count int32  // the cases that the latest branch lets through; 0 if it was no range check
	// inRange holds whether reg is below limit, on a processor that branches on registers; or None.
	//
	//	sltiu v0, a0, 5; beqz v0, default
	inRange ir.Reg
	tested  bool // the flags compare inRange with zero
	swapped bool // they compare limit with reg
}

func (g *guard) observe(in *ir.Inst, regs *abstract.Registers) {
	testsRange := g.inRange != ir.None && in.A == g.inRange
	switch {
	case in.Dst == ir.None:
	case in.Op == ir.Set && in.Cond == ir.Below && g.limit > 0 && !g.tested && !g.swapped:
		if g.inRange = in.Dst; in.Dst == g.reg {
			g.reg = ir.None
		}
	case testsRange && in.Op == ir.Copy && in.Dst >= ir.Temp: // to keep it from a delay slot
		g.inRange = in.Dst
	case testsRange && in.Op == ir.Compare && in.B == ir.None && in.Imm == 0:
		g.tested = true
	case in.Dst == ir.Flags:
		g.reg, g.limit, g.inRange, g.tested, g.swapped = ir.None, -1, ir.None, false, false
		isLimit := func(v abstract.Value) bool {
			return in.Op == ir.Compare && v.Kind == abstract.Number && v.N >= 0 && v.N < maxCases
		}
		if b := regs.Second(in); isLimit(b) {
			g.reg, g.limit = in.A, b.N
		} else if a := regs.Get(in.A); isLimit(a) { // li a4, 5; bltu a4, a0, default
			g.reg, g.limit, g.swapped = in.B, a.N, true
		}
	case in.Dst == g.reg:
		g.reg = ir.None
	case in.Dst == g.inRange:
		g.inRange = ir.None
	}
}

// meaningOf returns what a condition on the flags says of reg and limit.
func (g *guard) meaningOf(cond ir.Cond) ir.Cond {
	switch {
	case g.swapped:
		return cond.Swapped()
	case !g.tested:
		return cond
	case cond == ir.Equal:
		return ir.AboveEqual
	case cond == ir.NotEqual:
		return ir.Below
	}
	return ir.Other
}

// branch queues the taken side of a branch, and notes on each side what it says of an index.
func (d *decoder) branch(in *ir.Inst) {
	var taken, other int32
	if g := d.guard; g.limit > 0 && in.A == ir.None {
		switch limit := int32(g.limit); g.meaningOf(in.Cond) {
		case ir.Above:
			other = limit + 1
		case ir.AboveEqual:
			other = limit
		case ir.BelowEqual:
			taken = limit + 1
		case ir.Below:
			taken = limit
		}
	}
	before := d.regs.Get(d.guard.reg)
	assume := func(count int32) {
		d.guard.count = count
		if reg := d.guard.reg; reg != ir.None && count > 0 && reg != d.p.Machine.StackPointer {
			d.regs.Set(reg, abstract.Value{Kind: abstract.Index, Count: count})
		} else if reg != ir.None {
			d.regs.Set(reg, before)
		}
	}
	assume(taken)
	d.queue(uint64(in.Imm), true)
	assume(other)
}

// readTable returns the distinct targets of a jump through a table, or nothing if the table
// holds functions.
func (d *decoder) readTable(t abstract.Value) (cases []uint64) {
	if t.Kind == abstract.Element {
		return d.readBranches(t)
	}
	if t.Kind != abstract.TableEntry {
		return nil
	}
	m, mode := d.p.Image, d.p.Machine.ModeBit
	absolute := int(t.Size) == d.p.Machine.PointerSize && t.Addend == 0
	if _, relocated := m.PointerAt(d.p.Wrap(t.N)); absolute && m.Relocatable && !relocated {
		absolute, t.Addend = false, int64(m.GOT) // its base was lost in a spill
	}
	count := int(t.Count)
	if count == 0 && (!absolute || d.p.Machine.NoFlags) {
		count = int(d.guard.count)
	}
	if count == 0 {
		count = maxCases
	}
	start, end := d.p.Wrap(t.N), ^uint64(0)
	inline := d.p.IsCode(start)
	at := start
	for ; count > 0 && at+uint64(t.Size) <= end; at, count = at+uint64(t.Size), count-1 {
		if d.startsTable(max(at, start+1), at+uint64(t.Size)) {
			break
		}
		entry, ok := m.Uint(at, int(t.Size))
		if target, relocated := m.PointerAt(at); relocated && absolute {
			entry = target
		} else if t.Signed {
			entry = uint64(abstract.SignExtend(entry, t.Size))
		}
		target := d.p.Wrap(int64(entry)<<t.Shift+t.Addend) | d.entry&mode
		if intoTable := target&^mode >= start && target&^mode <= at; !ok || intoTable || !d.owns(target) {
			break
		}
		if inline && target > start {
			end = min(end, target&^mode)
		}
		cases = append(cases, target)
	}
	if len(cases) > 0 {
		d.tableSpans = append(d.tableSpans, model.Span{Start: start, End: at})
	}
	if inline {
		d.inline = append(d.inline, model.Span{Start: start, End: at})
	}
	slices.Sort(cases)
	return slices.Compact(cases)
}

// startsTable reports whether a known jump table starts in a range.
func (d *discovery) startsTable(from, to uint64) bool {
	next, _ := slices.BinarySearch(d.tableStarts, from)
	return next < len(d.tableStarts) && d.tableStarts[next] < to
}

// reviseTables decodes again each function with a jump table that ran on into another. That happens
// where no range check is seen, and relative entries then lead into the middle of instructions.
func (d *discovery) reviseTables() {
	for _, entry := range d.sorted {
		for _, table := range d.starts[entry].tableSpans {
			d.tableStarts = append(d.tableStarts, table.Start)
		}
	}
	slices.Sort(d.tableStarts)
	d.tableStarts = slices.Compact(d.tableStarts)
	overruns := func(table model.Span) bool { return d.startsTable(table.Start+1, table.End) }
	for _, entry := range d.sorted {
		if s := d.starts[entry]; slices.ContainsFunc(s.tableSpans, overruns) {
			d.revise(s)
		}
	}
}

// readBranches returns the targets of a jump into a row of jumps.
//
//	addls pc, pc, r3, lsl #2
//	b     default
//	b     case_0
//	b     case_1
func (d *decoder) readBranches(t abstract.Value) (cases []uint64) {
	addr := d.p.Wrap(t.N) | d.entry&d.p.Machine.ModeBit
	for len(cases) < int(t.Count) && d.owns(addr) {
		code, next, ok := d.p.Machine.Lift(nil, addr)
		if isLast := len(cases)+1 == int(t.Count); !ok || code[0].Op != ir.Jump && !isLast { // the last case may lie in place
			return nil
		}
		cases, addr = append(cases, addr), next
	}
	return cases
}

// owns reports whether addr can be a case of a switch in this function.
func (d *decoder) owns(addr uint64) bool {
	at := addr &^ d.p.Machine.ModeBit
	if at > d.home.Start && at < d.home.End {
		return d.exact || d.starts[addr] == nil
	}
	u := d.p.Image.UnwindOver(addr)
	if u == nil || !d.exact {
		return false
	}
	other := d.starts[u.Start]
	mayBeCold := u.End <= d.entry && u.End-u.Start < maxCold
	return other == nil || other.origin == fromUnwind && mayBeCold
}

// maxCold is the size up to which an unwind range with no frame may be a cold part.
const maxCold = 64

// isTable reports whether one of the latest tables or literals that were found starts at addr.
func (d *decoder) isTable(addr uint64) bool {
	const latest = 16
	return slices.ContainsFunc(d.inline[max(len(d.inline)-latest, 0):], func(s model.Span) bool { return s.Start == addr && s.End > addr })
}
