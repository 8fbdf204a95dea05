package discover

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// returning is how far findNoReturn has come in one function.
type returning struct {
	returns atomic.Bool
	seen    []bool  // by block
	stopped []point // at calls to functions that are not yet known to return
	waiting []point // the calls to it that paths have stopped at
}

// point is an operation in a block of a function.
type point struct {
	in           *start
	block, first int32
}

// findNoReturn marks the functions from which no path returns. It starts from none returning,
// and lets a path go past a call once the callee is known to return. The order does not matter,
// so a few passes in parallel settle most, and a work list does the rest.
func (d *discovery) findNoReturn(ctx context.Context, pool parallel.Pool) error {
	var open []*start
	for _, entry := range d.sorted {
		s := d.starts[entry]
		s.returns.Store(s.Body == nil && !s.NoReturn || s.Body != nil && d.resumes(s))
		s.waiting = s.waiting[:0]
		if known := d.p.Declaration(entry); s.Body != nil && (known == nil || !known.NoReturn) {
			s.stopped, open = append(s.stopped[:0], point{in: s}), append(open, s)
		}
	}
	const passes = 3
	for pass := range passes {
		err := pool.Each(ctx, "decode", len(open), func(_, i int) {
			s, stopped := open[i], []point(nil)
			if pass == 0 {
				s.seen = graph.Zeroed(s.seen, len(s.Body.Blocks))
			}
			d.advance(s.stopped, func(_ *start, call point) { stopped = append(stopped, call) })
			s.stopped = stopped
		})
		if err != nil {
			return err
		}
		open = slices.DeleteFunc(open, func(s *start) bool { return s.returns.Load() })
	}
	for _, s := range open {
		d.advance(s.stopped, func(callee *start, call point) { callee.waiting = append(callee.waiting, call) })
	}
	d.settleNoReturn()
	return nil
}

// advance follows paths until they return, or stop at a call. It uses up the list.
func (d *discovery) advance(work []point, stop func(callee *start, call point)) {
next:
	for len(work) > 0 {
		at := work[len(work)-1]
		work = work[:len(work)-1]
		if at.in.returns.Load() {
			continue
		}
		b := at.in.Body
		successors, exits := b.Successors(at.block), b.Undecodable > 0 || b.TooLong
		for i := at.first; b.Blocks[at.block].Leaves && i < b.Blocks[at.block].End; i++ {
			switch in := &b.Code[i]; {
			case in.Op == ir.Call && in.Attr&model.ToImport != 0:
				if d.p.ImportAt(uint64(in.Imm)).Imported.NoReturn {
					continue next
				}
			case in.Op == ir.Call && in.A == ir.None:
				if callee := d.starts[uint64(in.Imm)]; callee != nil && !callee.returns.Load() {
					stop(callee, point{at.in, at.block, i})
					continue next
				}
			case in.Op == ir.Return, in.Op == ir.Jump && len(successors) == 0:
				exits = true
			}
		}
		if exits {
			at.in.returns.Store(true)
			work = append(work, at.in.waiting...)
			continue
		}
		for _, to := range successors {
			if !at.in.seen[to] {
				at.in.seen[to], work = true, append(work, point{at.in, to, b.Blocks[to].Start})
			}
		}
	}
}

// settleNoReturn records the outcome, and decodes again the callers that it affects.
func (d *discovery) settleNoReturn() {
	var marked, cleared []uint64
	for _, entry := range d.sorted {
		s := d.starts[entry]
		noReturn := !s.returns.Load()
		if noReturn && !s.NoReturn {
			marked = append(marked, entry)
		} else if !noReturn && s.NoReturn {
			cleared = append(cleared, entry)
		}
		s.NoReturn = noReturn
	}
	// The code after such a call may belong to something else, unless an unwind range says otherwise.
	for _, s := range d.callersOf(marked) {
		if d.p.Image.UnwindAt(s.Entry) == nil || s.Body.Undecodable > 0 {
			d.revise(s)
		}
	}
	// More of these has been found, so the code after a call to one is needed after all.
	for _, s := range d.callersOf(cleared) {
		d.revise(s)
	}
}
