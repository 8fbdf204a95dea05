package discover

import (
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// addGaps looks for functions that nothing refers to, in the code that no known one covers.
func (d *discovery) addGaps(covered []model.Span) {
	for _, section := range d.p.Image.Sections {
		if section.Kind != image.Code {
			continue
		}
		at, end := section.Addr, section.Addr+uint64(len(section.Data))
		for i := sort.Search(len(covered), func(i int) bool { return covered[i].End > at }); at < end; i++ {
			if i == len(covered) {
				d.scanGap(model.Span{Start: at, End: end}, covered)
				break
			}
			d.scanGap(model.Span{Start: at, End: min(covered[i].Start, end)}, covered)
			at = covered[i].End
		}
	}
}

// maxFailures is how often a gap may fail to decode before it is taken for data.
const maxFailures = 16

// scanGap adds the functions of a gap, one after another.
func (d *discovery) scanGap(gap model.Span, covered []model.Span) {
	if gap.Start >= gap.End || d.inside(gap) {
		return
	}
	mode := d.modeBefore(gap.Start)
	var resume uint64 // the end of what was refused, although all of it is instructions
	for at, failures := gap.Start, 0; !d.exhausted(); {
		if failures >= maxFailures && resume <= at {
			return
		} else if failures >= maxFailures { // the failures lie within one function, and say nothing of the next
			at, failures = resume, 0
		}
		if at = d.skipPadding(at, gap.End, mode); at >= gap.End {
			return
		}
		if text := d.textAt(at); text > 0 {
			at += text
			continue
		}
		entry, body, signs := d.decodeEitherMode(at, mode)
		end := d.endInGap(entry, body, signs, gap.End)
		if isData(body, signs) || end == at || d.refuses(entry, fromGap) {
			if isRISC := d.p.Machine.CodeAlign > 1; isRISC && resume <= at && body.Undecodable == 0 && d.p.Image.Format != "raw" {
				resume = end
			}
			at, failures = at+max(d.p.Machine.CodeAlign, 1), failures+1+d.costOfFailure(body)
			continue
		}
		if signs.borrowsFrame || d.jumpsInto(body, covered) {
			body.Spans = []model.Span{{Start: at, End: end}}
			d.adopt(body)
		} else {
			d.add(entry, fromGap)
		}
		at, mode = end, entry&d.p.Machine.ModeBit
	}
}

// costOfFailure makes a long failure count as several in a raw image. Its tables and its zeros decode
// on and on, and would do so again from the next byte.
func (d *discovery) costOfFailure(body *model.Body) int {
	const operations = 1 << 9
	if d.p.Image.Format != "raw" {
		return 0
	}
	return len(body.Code) / operations
}

// decodeEitherMode decodes in the instruction set that makes sense at an address. Almost any bytes
// are Thumb code, and few are A32, so that is tried first.
func (d *discovery) decodeEitherMode(at, likely uint64) (entry uint64, body *model.Body, s signs) {
	const convincing = 3 // instructions
	if hasA32 := d.p.Image.Vectors == nil; hasA32 && likely != 0 && at%4 == 0 {
		if body, s = d.decoders[0].tryDecode(at); !isData(body, s) && s.entryLength >= convincing {
			return at, body, s
		}
	}
	body, s = d.decoders[0].tryDecode(at | likely)
	return at | likely, body, s
}

// endInGap is where a function ends that was decoded with no knowledge of the next. Its parts
// beyond another's code may be the targets of tail calls.
func (d *discovery) endInGap(entry uint64, body *model.Body, s signs, gapEnd uint64) uint64 {
	mode := entry & d.p.Machine.ModeBit
	end := entry - mode
	for _, part := range body.Spans {
		inGap := part.Start >= entry-mode && part.Start < gapEnd
		if inGap && (part.Start <= s.farthest || d.skipPadding(end, part.Start, mode) >= part.Start) {
			end = part.End
		}
	}
	return end
}

// jumpsInto reports whether code goes on in the middle of a known function, as does the dead code
// after a call that the compiler did not know would never return.
func (d *discovery) jumpsInto(body *model.Body, covered []model.Span) bool {
	return slices.ContainsFunc(body.Code, func(in ir.Inst) bool {
		if in.Op != ir.Call || in.A != ir.None || in.Attr&(model.TailCall|model.ToImport) != model.TailCall {
			return false
		}
		at := uint64(in.Imm) &^ d.p.Machine.ModeBit
		return d.starts[uint64(in.Imm)] == nil && within(covered, at) && within(covered, at-1)
	})
}

// inside reports whether one function lies on both sides of a gap, which is then dead code
// or a switch that was not read.
func (d *discovery) inside(gap model.Span) bool {
	i := sort.Search(len(d.sorted), func(i int) bool { return d.sorted[i] > gap.Start }) - 1
	if i < 0 || i+1 < len(d.sorted) && d.sorted[i+1]&^d.p.Machine.ModeBit <= gap.End {
		return false
	}
	return within(d.starts[d.sorted[i]].Body.Spans, gap.End)
}

// modeBefore is the instruction set of the function before addr.
func (d *discovery) modeBefore(addr uint64) uint64 {
	i := sort.Search(len(d.sorted), func(i int) bool { return d.sorted[i] > addr }) - 1
	if i < 0 {
		return d.p.Image.Entry & d.p.Machine.ModeBit
	}
	return d.sorted[i] & d.p.Machine.ModeBit
}

// skipPadding returns the first address from at that is not filler.
func (d *discovery) skipPadding(at, end, mode uint64) uint64 {
	align := max(d.p.Machine.CodeAlign, 1)
	var code []ir.Inst
	for at = (at + align - 1) / align * align; at < end; {
		size := align
		if d.p.Machine.ModeBit != 0 { // half of an A32 instruction may be zero
			size = 4 - at%4
		}
		if zero, ok := d.p.Image.Uint(at, int(size)); ok && zero == 0 {
			at += size
			continue
		}
		var next uint64
		var ok bool
		if code, next, ok = d.p.Machine.Lift(code[:0], at|mode); !ok || !filler(code) {
			break
		}
		if at%functionAlignment == 0 && code[0].Op == ir.Nop && d.marksEntry(at|mode, next, end) {
			break
		}
		if next == at+1 { // such as int3, of which there may be thousands
			next = at + leadingRun(d.p.Image.Bytes(at), end-at)
		}
		at = next &^ mode
	}
	return at
}

// leadingRun is how often the first byte repeats, itself included, up to a limit.
func leadingRun(data []byte, limit uint64) uint64 {
	n := uint64(1)
	for n < min(uint64(len(data)), limit) && data[n] == data[0] {
		n++
	}
	return n
}

// functionAlignment is the usual alignment of optimised functions.
const functionAlignment = 16

// marksEntry reports whether an aligned no-op is the mark of a branch target, such as endbr64.
// Padding would have ended at an aligned address, or would go on after it.
func (d *discovery) marksEntry(addr, next, end uint64) bool {
	const markSize = 4
	code, _, ok := d.p.Machine.Lift(nil, next)
	return next-addr == markSize && next&^d.p.Machine.ModeBit < end && ok && !filler(code)
}

func filler(code []ir.Inst) bool {
	in := code[0]
	moves := (in.Op == ir.Copy || in.Op == ir.Lea && in.B == ir.None && in.Imm == 0) && in.Dst == in.A
	return len(code) == 1 && (in.Op == ir.Nop || in.Op == ir.Trap || moves)
}
