package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
)

// returning is how far findNoReturn has come in one function.
type returning struct {
	returns bool
	seen    []bool  // by block
	waiting []point // after the calls to it
}

// point is an operation in a block of a function.
type point struct {
	in           *start
	block, first int32
}

// findNoReturn marks the functions from which no path returns. It starts from none returning,
// and lets a path go past a call once the callee is known to return.
func (d *discovery) findNoReturn() {
	var work []point
	for _, entry := range d.sorted {
		s := d.starts[entry]
		if s.returns, s.waiting = false, s.waiting[:0]; s.body == nil {
			s.returns = !s.NoReturn
		} else if known := d.p.declaration(entry); known == nil || !known.NoReturn {
			s.seen, work = graph.Zeroed(s.seen, len(s.body.blocks)), append(work, point{in: s})
		}
	}
next:
	for len(work) > 0 {
		at := work[len(work)-1]
		work = work[:len(work)-1]
		if at.in.returns {
			continue
		}
		b := at.in.body
		successors, exits := b.successors(at.block), b.undecodable > 0 || b.tooLong
		for i := at.first; b.blocks[at.block].leaves && i < b.blocks[at.block].end; i++ {
			switch in := &b.code[i]; {
			case in.Op == ir.Call && in.Attr&toImport != 0:
				if d.p.importAt(uint64(in.Imm)).imported.NoReturn {
					continue next
				}
			case in.Op == ir.Call && in.A == ir.None:
				if callee := d.starts[uint64(in.Imm)]; callee != nil && !callee.returns {
					callee.waiting = append(callee.waiting, point{at.in, at.block, i + 1})
					continue next
				}
			case in.Op == ir.Return, in.Op == ir.Jump && len(successors) == 0:
				exits = true
			}
		}
		if exits {
			at.in.returns = true
			work = append(work, at.in.waiting...)
			continue
		}
		visited := at.in.seen
		for _, to := range successors {
			if !visited[to] {
				visited[to], work = true, append(work, point{at.in, to, b.blocks[to].start})
			}
		}
	}
	var found []uint64
	for _, entry := range d.sorted {
		s := d.starts[entry]
		if !s.returns && !s.NoReturn {
			found = append(found, entry)
		}
		s.NoReturn = !s.returns
	}
	d.reviseCallers(found)
}

// reviseCallers decodes again the callers of functions that turned out not to return, where
// the code after the call may belong to something else.
func (d *discovery) reviseCallers(found []uint64) {
	isFound := func(entry uint64) bool {
		_, ok := slices.BinarySearch(found, entry)
		return ok
	}
	for _, entry := range d.sorted {
		s := d.starts[entry]
		if s.body != nil && (d.p.unwindAt(entry) == nil || s.body.undecodable > 0) && slices.ContainsFunc(s.body.callees, isFound) {
			d.revise(s)
		}
	}
}
