package discover

import (
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
)

// A MIPS file may mix in MIPS16 or microMIPS functions, which have odd addresses. They are not
// lifted. They are kept from being taken for ordinary code, and counted in a warning.

// noteUnread reports whether an address is that of such a function, and records it.
func (d *discovery) noteUnread(entry uint64) bool {
	if d.p.Machine.UnreadCode == "" || entry%2 == 0 || !d.p.IsCode(entry) {
		return false
	}
	if d.p.Image.HasCompactCode { // otherwise it is a number that only looks like one
		d.unread[entry] = true
	}
	return true
}

// unreadSpans takes each unread function to reach up to the next function that is read.
func (d *discovery) unreadSpans() (spans []model.Span) {
	for _, entry := range slices.Sorted(maps.Keys(d.unread)) {
		home, _, _ := d.room(entry)
		spans = append(spans, model.Span{Start: home.Start &^ 1, End: home.End &^ 1})
	}
	return mergeSpans(spans)
}

func (d *discovery) warnOfUnread() {
	if !d.p.Image.HasCompactCode {
		return
	}
	first, bytes := uint64(0), uint64(0)
	for _, span := range slices.Backward(d.unreadSpans()) {
		first, bytes = span.Start, bytes+span.End-span.Start
	}
	d.p.Warn(first, "%s code is not analysed: at least %d functions, in about %d bytes", d.p.Machine.UnreadCode, len(d.unread), bytes)
}
