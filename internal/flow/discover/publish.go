package discover

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// publish lists the functions in the program.
func (d *discovery) publish() {
	p := d.p
	for _, s := range d.starts {
		if s.Body != nil {
			p.Functions = append(p.Functions, s.Function)
		}
	}
	slices.SortFunc(p.Functions, func(a, b *model.Function) int { return cmp.Compare(a.Entry, b.Entry) })
	d.warn()
	d.warnOfUnread()
	warnOfGlobalPointer(p)
	for i, f := range p.Functions {
		f.Index, f.Pops, f.Size, p.ByEntry[f.Entry] = i, f.Body.Pops, d.sizeOf(f), f
		p.Instructions += f.Body.Instructions
		if h, called := d.helpers.byEntry.Load(f.Entry); called && h.(*helper).opaque {
			f.Body, f.NoReturn = emptyBody(f.Entry), false
		}
	}
}

// emptyBody is the body of a function that only returns.
func emptyBody(entry uint64) *model.Body {
	return &model.Body{
		Code:   []ir.Inst{{Addr: entry, Op: ir.Return}},
		Blocks: []model.Block{{EndEdge: 1}, {End: 1, FirstEdge: 1, EndEdge: 1, Leaves: true}},
		Edges:  []int32{1},
	}
}

// sizeOf is how far a function reaches from its entry, leaving out fragments that lie apart.
func (d *discovery) sizeOf(f *model.Function) uint64 {
	home, exact, _ := d.room(f.Entry)
	end := home.Start
	if exact {
		for end = home.End; d.continuesAt(end) && within(f.Body.Spans, end); {
			end = d.p.Image.UnwindAt(end).End
		}
		if d.isUnlistedRest(end) {
			for _, s := range f.Body.Spans {
				if s.Start < end && s.End > end {
					end = s.End
				}
			}
		}
		return end - home.Start
	}
	for _, s := range f.Body.Spans {
		if s.End > home.Start && s.Start < home.End {
			end = min(s.End, home.End)
		}
	}
	return end - home.Start
}

func (d *discovery) warn() {
	p, undecodable, first := d.p, 0, uint64(0)
	for _, f := range p.Functions {
		if undecodable == 0 {
			first = p.Address(f)
		}
		undecodable += f.Body.Undecodable
		if f.Body.TooLong {
			p.Warn(p.Address(f), "only part of the function was read: the limit is %d operations", maxOperations)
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
