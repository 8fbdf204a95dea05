package guess

import "math/bits"

// Count is a type that things are counted in.
type Count interface {
	~int | ~int32 | ~int64 | ~uint8 | ~uint16
}

// Magnitude sorts a count into the levels 0, 1, 2 to 3, 4 to 7 and so on, up to level top.
func Magnitude[N Count](n N, top int) int {
	return min(bits.Len64(uint64(max(n, 0))), top)
}

// Share sorts a fraction into levels: 0 if the whole is 0, 1 for none of it, 7 for all of it, and
// fifths in between.
func Share[N Count](part, whole N) int {
	switch {
	case whole <= 0:
		return 0
	case part <= 0:
		return 1
	case part >= whole:
		return 7
	}
	return 2 + 5*int(part)/int(whole)
}

// Flags is the level of a feature that is up to four yes-or-no facts together.
func Flags(facts ...bool) (level int) {
	for i, holds := range facts {
		if holds {
			level |= 1 << i
		}
	}
	return level
}

// Level sorts odds into seven levels, so that one guess can be evidence for another.
func (o Odds) Level() int {
	const step = 100
	return int(min(max(o+3*step+step/2, 0)/step, 6))
}
