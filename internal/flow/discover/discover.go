// Package discover finds where functions start and end, and decodes each into basic blocks.
//
//   - A start is an address believed to begin a function. Its origin is the best evidence for it.
//   - An unwind range is one row of the file's unwind table.
//   - A fragment is a part of a function that lies apart from its entry, such as a cold path.
//   - A stub is code that only forwards a call, such as a PLT entry.
//   - A gap is code that no known function covers.
//
// The search runs in rounds, strongest evidence first. Within a round, decoders run in parallel
// and only read the shared state, so the result does not depend on the number of threads.
// Functions is the only way in.
package discover

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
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
	returning
}

// discovery is the state of the search for functions. Decoders only read it.
type discovery struct {
	p        *model.Program
	starts   map[uint64]*start
	sorted   []uint64 // the keys of starts when the round began
	rejected map[uint64]bool
	pending  []*start
	decoders []*decoder
	budget   atomic.Int64 // how many more operations may be decoded
}

// maxRounds bounds the search. Real programs settle in under ten rounds.
const maxRounds = 24

// The budget of the search keeps functions that overlap from taking quadratic time. Real code
// needs about one operation for each byte.
const operationsPerByte, spareOperations = 32, 1 << 20

// Functions fills p.Functions, each with its decoded Body.
func Functions(ctx context.Context, p *model.Program, pool parallel.Pool) error {
	p.Resolve = newResolver(p)
	d := &discovery{p: p, starts: make(map[uint64]*start, len(p.Image.Unwind)), rejected: map[uint64]bool{}, decoders: parallel.PerWorker[decoder](pool)}
	d.budget.Store(spareOperations)
	for _, section := range p.Image.Sections {
		d.budget.Add(operationsPerByte * int64(len(section.Data)))
	}
	d.seed()
	for round := 0; round < maxRounds && !d.exhausted(); round++ {
		if err := d.decodePending(ctx, pool); err != nil {
			return err
		}
		d.dropFragments()
		if err := d.findNoReturn(ctx, pool); err != nil {
			return err
		}
		d.reviseOverlaps()
		if len(d.pending) > 0 {
			continue
		}
		// Weaker evidence counts only where the stronger has left room.
		covered := d.covered()
		if d.addPointers(covered); len(d.pending) == 0 {
			d.addGaps(covered)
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
		if u := unwindAt(d.p, s.Addr); s.Func && (u == nil || !u.Fragment || s.Exported) {
			d.add(s.Addr, fromCall)
		}
	}
	for _, f := range d.p.Profile.Declared().Functions {
		if f.HasAddress && d.starts[f.Address|d.p.Machine.ModeBit] == nil && d.p.Machine.ModeBit == 0 {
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
	if d.rejected[entry] || !d.p.IsCode(entry) || why != fromUnwind && d.p.Resolve(entry).Imported != nil {
		return
	}
	s := &start{Function: &model.Function{Entry: entry}, origin: why}
	d.starts[entry], d.pending = s, append(d.pending, s)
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
			decoder, s := d.decoders[worker], batch[i]
			decoder.discovery = d
			if d.exhausted() || parallel.Try(func() { s.Body = decoder.decode(s.Entry) }) != nil {
				s.Body = &model.Body{Blocks: []model.Block{{}}, Undecodable: 1}
			}
		})
		if err != nil {
			return err
		}
		for _, s := range batch {
			// Which of a batch were decoded before the budget ran out is a matter of timing.
			if s.origin <= fromPointer && s.Body.Undecodable > 0 || d.exhausted() {
				d.reject(s)
				continue
			}
			for _, entry := range s.Body.Callees {
				if _, certain := slices.BinarySearch(s.Body.Called, entry); certain {
					d.add(entry, fromCall)
				} else {
					d.add(entry, fromPointer)
				}
			}
		}
	}
	d.sorted = slices.Sorted(maps.Keys(d.starts))
	return nil
}

func (d *discovery) reject(s *start) {
	delete(d.starts, s.Entry)
	d.rejected[s.Entry] = true
}

// room returns the range in which the function at entry lies.
func (d *discovery) room(entry uint64) (home model.Span, exact bool, pads []image.LandingPad) {
	mode := d.p.Machine.ModeBit
	if u := unwindAt(d.p, entry); u != nil {
		return model.Span{Start: entry &^ mode, End: u.End &^ mode}, true, u.Pads
	}
	section := d.p.Image.Section(entry &^ mode)
	home = model.Span{Start: entry &^ mode, End: section.Addr + section.Size}
	if i, _ := slices.BinarySearch(d.sorted, entry+1); i < len(d.sorted) {
		home.End = min(home.End, d.sorted[i]&^mode)
	}
	return home, false, nil
}

// dropFragments gives back to its parent each cold part that the unwind table passed off as a
// function: one that jumps into the middle of another, or that only one function branches to.
func (d *discovery) dropFragments() {
	parents := map[uint64][]*start{}
	for _, entry := range d.sorted {
		s := d.starts[entry]
		for _, callee := range s.Body.Callees {
			if c := d.starts[callee]; c != nil && (c.origin == fromUnwind || c.Body.Intrudes) {
				parents[callee] = append(parents[callee], s)
			}
		}
	}
	var revised []*start
	for _, entry := range d.sorted {
		s, from := d.starts[entry], parents[entry]
		cold := len(from) == 1 && entry < from[0].Entry && d.traps(s)
		if s.Body.Intrudes && len(from) == 1 && d.p.Image.SymbolAt(entry) == nil || s.origin == fromUnwind && (cold || s.Body.Intrudes) {
			d.reject(s)
			revised = append(revised, from...)
		}
	}
	d.sorted = slices.DeleteFunc(d.sorted, func(entry uint64) bool { return d.starts[entry] == nil })
	for _, s := range revised {
		if d.starts[s.Entry] != nil {
			d.revise(s)
		}
	}
}

// traps reports whether a function has no return of its own.
func (d *discovery) traps(s *start) bool {
	return !slices.ContainsFunc(s.Body.Code, func(in ir.Inst) bool { return in.Op == ir.Return })
}

// reviseOverlaps decodes again each function with no known extent that ran into a later find.
func (d *discovery) reviseOverlaps() {
	mode := d.p.Machine.ModeBit
	for _, entry := range d.sorted {
		s := d.starts[entry]
		if s.Body == nil || unwindAt(d.p, entry) != nil {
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
		if slices.ContainsFunc(s.Body.Spans, overlaps) {
			d.revise(s)
		}
	}
}

// covered returns the bytes that belong to known functions.
func (d *discovery) covered() []model.Span {
	var spans []model.Span
	for _, u := range d.p.Image.Unwind {
		spans = append(spans, model.Span{Start: u.Start &^ d.p.Machine.ModeBit, End: u.End &^ d.p.Machine.ModeBit})
	}
	for _, entry := range d.sorted {
		spans = append(spans, d.starts[entry].Body.Spans...)
	}
	return mergeSpans(spans)
}

func within(spans []model.Span, addr uint64) bool {
	i := sort.Search(len(spans), func(i int) bool { return spans[i].End > addr })
	return i < len(spans) && spans[i].Start <= addr
}

// addPointers adds the code addresses that data holds or that code computes.
func (d *discovery) addPointers(covered []model.Span) {
	consider := func(addr uint64) {
		at := addr &^ d.p.Machine.ModeBit
		if s := d.starts[addr]; s != nil {
			s.Addressed = true
		} else if at%max(d.p.Machine.CodeAlign, 1) == 0 && !within(covered, at) {
			d.add(addr, fromPointer)
		}
	}
	for _, pointer := range d.p.Image.Pointers {
		if section := d.p.Image.Section(pointer.Addr); section != nil && section.Kind != image.Slots {
			consider(pointer.Target)
		}
	}
	for _, entry := range d.sorted {
		for _, addr := range d.starts[entry].Body.Taken {
			consider(addr)
		}
	}
}

// publish lists the functions in the program.
func (d *discovery) publish() {
	p, undecodable, first := d.p, 0, uint64(0)
	for _, s := range d.starts {
		if s.Body != nil {
			p.Functions = append(p.Functions, s.Function)
		}
	}
	slices.SortFunc(p.Functions, func(a, b *model.Function) int { return cmp.Compare(a.Entry, b.Entry) })
	for i, f := range p.Functions {
		f.Index, f.Pops, p.ByEntry[f.Entry] = i, f.Body.Pops, f
		p.Instructions += f.Body.Instructions
		if undecodable += f.Body.Undecodable; first == 0 && undecodable > 0 {
			first = p.Address(f)
		}
		if f.Body.TooLong {
			p.Warn(p.Address(f), "only part of the function was read: the limit is %d operations", maxOperations)
		}
		home, exact, _ := d.room(f.Entry)
		for _, s := range f.Body.Spans {
			if s.End > home.Start && s.Start < home.End {
				f.Size = min(s.End, home.End) - home.Start
			}
		}
		if exact {
			f.Size = home.End - home.Start
		}
	}
	if undecodable > 0 {
		p.Warn(first, "bytes that are no instruction end %d paths, the first in this function", undecodable)
	}
	if d.exhausted() {
		p.Warn(0, "the search for functions stopped at its limit of %d operations for each byte of the file", operationsPerByte)
	} else if len(d.pending) > 0 {
		p.Warn(0, "the search for functions stopped at its limit of %d rounds", maxRounds)
	}
}

// unwindOver returns the unwind range that holds addr, or nil.
func unwindOver(p *model.Program, addr uint64) *image.Unwind {
	table := p.Image.Unwind
	i := sort.Search(len(table), func(i int) bool { return table[i].Start > addr }) - 1
	if i < 0 || addr&^p.Machine.ModeBit >= table[i].End&^p.Machine.ModeBit {
		return nil
	}
	return &table[i]
}

// unwindAt returns the unwind range that starts at addr, or nil.
func unwindAt(p *model.Program, addr uint64) *image.Unwind {
	if u := unwindOver(p, addr); u != nil && u.Start == addr {
		return u
	}
	return nil
}
