// Package suggest finds what a user may have meant by a mistyped name.
package suggest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	maxMatches = 3
	maxLength  = 120 // longer names are neither compared nor offered
)

// Hint returns text to end an error with, such as `; did you mean "json"?`, or "" if no
// candidate is near the name.
func Hint(name string, candidates []string) string {
	type match struct {
		text string
		cost int
	}
	var matches []match
	name = strings.ToLower(name)
	limit := min(1+len(name)/5, 3)
	for _, c := range candidates {
		if c == "" || len(c) > maxLength {
			continue
		}
		lower := strings.ToLower(c)
		if d := distance(name, lower, limit); d <= limit {
			matches = append(matches, match{c, d})
		} else if len(name) >= 3 && strings.Contains(lower, name) {
			matches = append(matches, match{c, limit + len(c)})
		}
	}
	slices.SortFunc(matches, func(a, b match) int { return cmp.Or(a.cost-b.cost, cmp.Compare(a.text, b.text)) })
	matches = slices.Compact(matches)
	var quoted []string
	for _, m := range matches[:min(len(matches), maxMatches)] {
		quoted = append(quoted, fmt.Sprintf("%q", m.text))
	}
	if len(quoted) == 0 {
		return ""
	}
	return "; did you mean " + strings.Join(quoted, " or ") + "?"
}

// distance counts the insertions, deletions, changes and swaps that turn a into b. Past limit
// the count is not exact.
func distance(a, b string, limit int) int {
	if len(a)-len(b) > limit || len(b)-len(a) > limit {
		return limit + 1
	}
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
