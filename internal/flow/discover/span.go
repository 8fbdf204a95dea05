package discover

import (
	"cmp"
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/flow/model"
)

// mergeSpans sorts spans and joins those that touch.
func mergeSpans(spans []model.Span) []model.Span {
	slices.SortFunc(spans, func(a, b model.Span) int { return cmp.Compare(a.Start, b.Start) })
	merged := spans[:0]
	for _, s := range spans {
		if n := len(merged); n > 0 && s.Start <= merged[n-1].End {
			merged[n-1].End = max(merged[n-1].End, s.End)
		} else if s.End > s.Start {
			merged = append(merged, s)
		}
	}
	return merged
}

// within reports whether merged spans hold an address.
func within(spans []model.Span, addr uint64) bool {
	i := sort.Search(len(spans), func(i int) bool { return spans[i].End > addr })
	return i < len(spans) && spans[i].Start <= addr
}
