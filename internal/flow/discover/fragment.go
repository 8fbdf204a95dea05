package discover

import (
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// dropInteriors drops each weak start that a function runs into, and each that runs into a function.
// Compiled code does neither, so the first is a label and the second is data or padding.
func (d *discovery) dropInteriors() {
	var dropped []uint64
	for _, entry := range d.sorted {
		s := d.starts[entry]
		if s == nil || s.runsInto == 0 {
			continue
		}
		switch next := d.starts[s.runsInto]; {
		case next == nil:
		case next.origin <= fromPointer && (s.origin > fromPointer || s.keepsFrame):
			d.doubt(next)
			d.stale, dropped = append(d.stale, s), append(dropped, next.Entry)
		case s.origin == fromGap && d.p.Image.UnwindAt(next.Entry) == nil:
			d.doubt(s)
		}
	}
	d.sorted = slices.DeleteFunc(d.sorted, func(entry uint64) bool { return d.starts[entry] == nil })
	slices.Sort(dropped)
	d.stale = append(d.stale, d.callersOf(dropped)...)
}

// callersOf returns the decoded functions that go to any of some entries, which are in order.
func (d *discovery) callersOf(entries []uint64) (callers []*start) {
	listed := func(entry uint64) bool {
		_, ok := slices.BinarySearch(entries, entry)
		return ok
	}
	for i := 0; i < len(d.sorted) && len(entries) > 0; i++ {
		if s := d.starts[d.sorted[i]]; s.Body != nil && slices.ContainsFunc(s.Body.Callees, listed) {
			callers = append(callers, s)
		}
	}
	return callers
}

// dropFragments gives back to its function each part that the unwind table passed off as another.
func (d *discovery) dropFragments() {
	parents := map[uint64][]*start{}
	for _, entry := range d.sorted {
		s := d.starts[entry]
		for _, callee := range s.Body.Callees {
			if c := d.starts[callee]; c != nil && (c.origin == fromUnwind || c.intrudes) {
				parents[callee] = append(parents[callee], s)
			}
		}
	}
	for _, entry := range d.sorted {
		if s := d.starts[entry]; d.isFragment(s, parents[entry]) {
			d.reject(s)
			d.rest[entry] = len(parents[entry]) == 1 && isRestOf(parents[entry][0], s)
			d.stale = append(d.stale, parents[entry]...)
		}
	}
	d.sorted = slices.DeleteFunc(d.sorted, func(entry uint64) bool { return d.starts[entry] == nil })
	for _, s := range d.stale {
		if d.starts[s.Entry] == s {
			d.revise(s)
		}
	}
	d.stale = d.stale[:0]
}

// isFragment reports whether a start is a part of one of the functions that go to it.
func (d *discovery) isFragment(s *start, parents []*start) bool {
	onlyListed := s.origin == fromUnwind
	if len(parents) != 1 {
		return onlyListed && s.intrudes
	}
	parent := parents[0]
	if s.intrudes {
		return onlyListed || d.p.Image.SymbolAt(s.Entry) == nil
	}
	// Linkers put cold code first, and it often ends in a call that does not return.
	isCold := s.Entry < parent.Entry && !slices.ContainsFunc(s.Body.Code, func(in ir.Inst) bool { return in.Op == ir.Return })
	return onlyListed && (isCold || isRestOf(parent, s))
}

// isRestOf reports whether a start is only the next instructions of a function. Assembly may begin
// its unwind range after its entry, and MSVC gives the code after an epilogue a range of its own.
func isRestOf(parent, s *start) bool {
	// What a gap holds may be padding that was misread, so its alignment must speak for it.
	isEntry := parent.origin > fromGap || parent.Entry%functionAlignment == 0 && s.Entry%functionAlignment != 0
	return isEntry && parent.runsInto == s.Entry
}

// rejectFinallyBlocks keeps a function's calls to its own __finally blocks from making functions
// of them. The call may skip the first instructions, which restore registers for the unwinder.
func (d *discovery) rejectFinallyBlocks() {
	const mostRestores = 8
	isRestore := func(in ir.Inst) bool {
		return in.Op < ir.Jump && in.Op != ir.Store && in.Dst != d.p.Machine.StackPointer
	}
	for _, funclet := range d.p.Image.Funclets {
		for i, addr := 0, funclet.Addr; funclet.Finally && i < mostRestores; i++ {
			d.rejected[addr] = true
			code, next, ok := d.p.Machine.Lift(nil, addr)
			if addr = next; !ok || slices.ContainsFunc(code, func(in ir.Inst) bool { return !isRestore(in) }) {
				break
			}
		}
	}
}

func (d *discovery) isFunclet(addr uint64) bool {
	funclets := d.p.Image.Funclets
	i := sort.Search(len(funclets), func(i int) bool { return funclets[i].Addr >= addr })
	return i < len(funclets) && funclets[i].Addr == addr
}

// coverFunclets decodes the funclets, so that their code is not taken for functions.
func (d *discovery) coverFunclets() {
	for _, funclet := range d.p.Image.Funclets {
		if d.starts[funclet.Addr] == nil {
			body, _ := d.decoders[0].tryDecode(funclet.Addr)
			d.adopt(body)
		}
	}
}

// adopt covers the code of a fragment, and adds the functions that it calls. Its jumps may lead
// back into its own function, so they do not count.
func (d *discovery) adopt(fragment *model.Body) {
	d.orphans = append(d.orphans, fragment.Spans...)
	d.addCalled(fragment)
}

// addCalled adds the functions that some code calls, leaving out those that it jumps to.
func (d *discovery) addCalled(body *model.Body) {
	for _, entry := range body.Called {
		if d.helpers.at(model.Destination{Entry: entry}).kind != ordinary { // the call itself is gone
			d.add(entry, fromCall)
		}
	}
	for _, in := range body.Code {
		if in.Op == ir.Call && in.A == ir.None && in.Attr&(model.TailCall|model.ToImport) == 0 {
			d.add(uint64(in.Imm), fromCall)
		}
	}
}

// resumes reports whether a function can go on after an exception, by a path that is not decoded.
func (d *discovery) resumes(s *start) bool {
	if u := d.p.Image.UnwindAt(s.Entry); u != nil {
		return u.Catches
	}
	// Without unwind ranges, a handler lies straight after the code that it guards.
	funclets := d.p.Image.Funclets
	return len(funclets) > 0 && slices.ContainsFunc(s.Body.Spans, func(part model.Span) bool {
		i := sort.Search(len(funclets), func(i int) bool { return funclets[i].Addr >= part.End })
		return i < len(funclets) && funclets[i].Addr <= part.End+1 // perhaps after a breakpoint
	})
}

// reviseOverlaps decodes again each function with no known extent that ran into a later find.
func (d *discovery) reviseOverlaps() {
	mode := d.p.Machine.ModeBit
	for _, entry := range d.sorted {
		s := d.starts[entry]
		if s.Body == nil || d.p.Image.UnwindAt(entry) != nil {
			continue
		}
		var decoded map[uint64]bool
		decodes := func(addr uint64) bool {
			if decoded == nil {
				decoded = map[uint64]bool{}
				for _, in := range s.Body.Code {
					decoded[in.Addr] = true
				}
			}
			return decoded[addr]
		}
		overlaps := func(part model.Span) bool {
			i, _ := slices.BinarySearch(d.sorted, part.Start)
			for ; i < len(d.sorted) && d.sorted[i]&^mode < part.End; i++ {
				other := d.sorted[i]
				if _, calls := slices.BinarySearch(s.Body.Callees, other); other != entry && !calls && decodes(other) {
					return true
				}
			}
			return false
		}
		// What lies beyond a later find may be the target of a tail call.
		home, _, _ := d.room(entry)
		cutOff := func(part model.Span) bool { return part.Start >= home.End && part.Start < s.roomEnd }
		if slices.ContainsFunc(s.Body.Spans, overlaps) || slices.ContainsFunc(s.Body.Spans, cutOff) {
			d.revise(s)
		}
	}
}
