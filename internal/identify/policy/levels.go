package policy

import (
	"cmp"

	"github.com/retyper/retyper/internal/guess"
)

// These sort counts into the levels of a feature, as those of package guess do.

// rarityOf is 0 for a part that is over half of the whole, and one more for each halving.
func rarityOf(part, whole int32) int { return guess.Magnitude(whole/max(part, 1), 9) - 1 }

// fineShare has more levels than guess.Share for small parts.
func fineShare(part, whole int32) int {
	if 2*part > whole {
		return int(4 * (whole - part) / (whole/2 + 1))
	}
	return 3 + rarityOf(part, whole)
}

// fitsIn tells an unknown bound (0) from one that a size stays below (1), meets (2), or exceeds (3).
func fitsIn(size, bound int32) int {
	if bound == 0 {
		return 0
	}
	return 2 + cmp.Compare(size, bound)
}

// balance is 7 for two counts of one magnitude, and more as the first grows.
func balance(a, b int32) int { return 7 + guess.Magnitude(a, 16) - guess.Magnitude(b, 16) }
