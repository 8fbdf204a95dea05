// Package discover finds where functions start and end, and decodes each into basic blocks.
//
//   - A start is an address believed to begin a function. Its origin is the best evidence for it.
//   - A start is weak if that is only a pointer or a gap. Then its code must bear it out.
//   - The room of a function is its unwind range, or else the code up to the next start.
//   - An unwind range is one row of the file's unwind table.
//   - A fragment is a part of a function that lies apart from its entry, such as a cold path.
//   - A funclet is a fragment that the unwinder calls, such as a catch block. It is not analysed.
//   - A helper is code that a compiler calls outside the calling convention, such as a stack probe.
//   - A stub is code that only forwards a call, such as a PLT entry.
//   - A gap is code that no known function covers.
//
// The search runs in rounds, strongest evidence first. Within a round, decoders run in parallel
// and only read the shared state, so the result does not depend on the number of threads.
// Functions is the only way in.
package discover

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/parallel"
)

// origin is the best reason to believe that a function starts somewhere.
type origin uint8

const (
	fromGap     origin = iota // code that nothing refers to
	fromPointer               // its address is taken
	fromUnwind
	fromCall // or from a symbol, or the loader
)

type start struct {
	*model.Function
	origin origin
	signs
	returning
}

// discovery is the state of the search for functions. Decoders only read it.
type discovery struct {
	p           *model.Program
	starts      map[uint64]*start
	sorted      []uint64        // the keys of starts when the round began
	rejected    map[uint64]bool // whatever the evidence
	doubted     map[uint64]bool // rejected unless something calls them
	rest        map[uint64]bool // rejected starts that the code before runs into
	unread      map[uint64]bool // functions in an instruction set that is not lifted
	pending     []*start
	stale       []*start // functions whose parts were taken for others
	tableStarts []uint64 // of the jump tables that were read, in order
	pointed     []uint64 // the targets of pointers that may be functions
	helpers     *helpers
	orphans     []model.Span // the code of funclets, and of fragments whose function is not known
	decoders    []*decoder
	budget      atomic.Int64 // how many more operations may be decoded
}

// maxRounds bounds the search. Most programs settle in ten rounds; assembly that passes labels around takes more.
const maxRounds = 64

// The budget of the search keeps functions that overlap from taking quadratic time. Real code
// needs about one operation for each byte.
const operationsPerByte, spareOperations = 32, 1 << 20

// Functions fills p.Functions, each with its decoded Body.
func Functions(ctx context.Context, p *model.Program, pool parallel.Pool) error {
	p.Resolve, p.GlobalPointer = newResolver(p), findGlobalPointer(p)
	d := &discovery{
		p: p, starts: make(map[uint64]*start, len(p.Image.Unwind)), rejected: map[uint64]bool{}, doubted: map[uint64]bool{},
		rest: map[uint64]bool{}, unread: map[uint64]bool{},
		pointed: findPointed(p), helpers: newHelpers(p), decoders: parallel.PerWorker[decoder](pool),
	}
	for _, decoder := range d.decoders {
		decoder.discovery = d
	}
	d.budget.Store(spareOperations)
	for _, section := range p.Image.Sections {
		d.budget.Add(operationsPerByte * int64(len(section.Data)))
	}
	d.rejectFinallyBlocks()
	d.seed()
	coverFunclets := sync.OnceFunc(d.coverFunclets)
	for round := 0; round < maxRounds && !d.exhausted(); round++ {
		if err := d.decodePending(ctx, pool); err != nil {
			return err
		}
		d.dropInteriors()
		d.dropFragments()
		if err := d.findNoReturn(ctx, pool); err != nil {
			return err
		}
		d.reviseOverlaps()
		d.reviseTables()
		if len(d.pending) > 0 {
			continue
		}
		// Weaker evidence counts only where the stronger has left room.
		if coverFunclets(); len(d.pending) > 0 {
			continue
		}
		covered := d.covered()
		if d.addPointers(covered); len(d.pending) == 0 && !p.Image.AllStarts {
			d.addGaps(mergeSpans(append(covered, d.unreadSpans()...)))
		}
		if len(d.pending) == 0 {
			break
		}
	}
	d.publish()
	return nil
}

func (d *discovery) exhausted() bool { return d.budget.Load() <= 0 }

func (d *discovery) seed() {
	m := d.p.Image
	for _, u := range m.Unwind {
		if !u.Fragment {
			d.add(u.Start, fromUnwind)
		}
	}
	for _, s := range m.Symbols {
		if u := d.p.Image.UnwindAt(s.Addr); s.Func && (u == nil || !u.Fragment || s.Exported) {
			d.add(s.Addr, fromCall)
		}
	}
	for _, f := range d.p.Profile.Declared().Functions {
		if f.HasAddress && d.p.Machine.ModeBit == 0 { // otherwise the address does not tell the instruction set
			d.add(f.Address, fromCall)
		}
	}
	for _, addr := range m.Starts {
		d.add(addr, fromCall)
	}
	if m.Entry != 0 || m.Format == "raw" {
		d.add(m.Entry, fromCall)
	}
}

func (d *discovery) add(entry uint64, why origin) {
	if s := d.starts[entry]; s != nil {
		s.origin = max(s.origin, why)
		return
	}
	if d.refuses(entry, why) || !d.p.IsCode(entry) || d.noteUnread(entry) {
		return
	}
	if isStub := why != fromUnwind && d.p.Resolve(entry).Imported != nil; isStub {
		return
	}
	s := &start{Function: &model.Function{Entry: entry}, origin: why}
	d.starts[entry], d.pending = s, append(d.pending, s)
}

func (d *discovery) refuses(entry uint64, why origin) bool {
	return d.rejected[entry] || d.doubted[entry] && why <= fromPointer
}

// revise has a function decoded again.
func (d *discovery) revise(s *start) {
	if s.Body != nil {
		s.Body, d.pending = nil, append(d.pending, s)
	}
}

// decodePending decodes the new functions, then those that they call, and so on.
func (d *discovery) decodePending(ctx context.Context, pool parallel.Pool) error {
	d.sorted = slices.Sorted(maps.Keys(d.starts))
	for len(d.pending) > 0 {
		const largestBatch = 256
		batch := d.pending[:min(len(d.pending), largestBatch)]
		d.pending = d.pending[len(batch):]
		err := pool.Each(ctx, "decode", len(batch), func(worker, i int) {
			s := batch[i]
			s.Body, s.signs = d.decoders[worker].tryDecode(s.Entry)
		})
		if err != nil {
			return err
		}
		for _, s := range batch {
			d.accept(s)
		}
	}
	d.sorted = slices.Sorted(maps.Keys(d.starts))
	return nil
}

// accept adds the callees of a start that has just been decoded, or else rejects it.
func (d *discovery) accept(s *start) {
	isWeak := s.origin <= fromPointer
	switch {
	case d.exhausted(): // which of a batch were decoded in time is a matter of timing
		d.reject(s)
	case isWeak && isData(s.Body, s.signs):
		d.doubt(s)
	case isWeak && s.borrowsFrame:
		d.doubt(s)
		d.adopt(s.Body)
	case isWeak: // where it jumps to is no surer than it is itself
		d.addCalled(s.Body)
		for _, entry := range s.Body.Callees {
			d.add(entry, fromPointer)
		}
	default:
		for _, entry := range s.Body.Callees {
			if _, certain := slices.BinarySearch(s.Body.Called, entry); certain {
				d.add(entry, fromCall)
			} else {
				d.add(entry, fromPointer)
			}
		}
	}
}

func (d *discovery) reject(s *start) {
	delete(d.starts, s.Entry)
	d.rejected[s.Entry] = true
}

func (d *discovery) doubt(s *start) {
	delete(d.starts, s.Entry)
	d.doubted[s.Entry] = true
}

// room returns the range in which the function at entry lies.
func (d *discovery) room(entry uint64) (home model.Span, exact bool, pads []image.LandingPad) {
	mode := d.p.Machine.ModeBit
	if u := d.p.Image.UnwindAt(entry); u != nil {
		return model.Span{Start: entry &^ mode, End: u.End &^ mode}, true, u.Pads
	}
	section := d.p.Image.Section(entry &^ mode)
	home = model.Span{Start: entry &^ mode, End: section.Addr + section.Size}
	if i, _ := slices.BinarySearch(d.sorted, entry+1); i < len(d.sorted) {
		home.End = min(home.End, d.sorted[i]&^mode)
	}
	return home, false, nil
}
