package ir

import "math/bits"

// RegSet is a set of registers. It is a struct because the compiler keeps an array in memory.
type RegSet struct{ low, high uint64 }

// SetOf returns the set of the given registers.
func SetOf(regs ...Reg) (s RegSet) {
	for _, r := range regs {
		s = s.Union(only(r))
	}
	return s
}

func only(r Reg) RegSet {
	bit := uint64(1) << (r & 63)
	if r&64 != 0 {
		return RegSet{high: bit}
	}
	return RegSet{low: bit}
}

// Add puts r in the set.
func (s *RegSet) Add(r Reg) { *s = s.Union(only(r)) }

// Remove takes r out of the set.
func (s *RegSet) Remove(r Reg) { *s = s.Minus(only(r)) }

// Has reports whether r is in the set.
func (s RegSet) Has(r Reg) bool {
	if r&64 != 0 {
		s.low = s.high
	}
	return s.low>>(r&63)&1 != 0
}

// Union returns the registers in s or t.
func (s RegSet) Union(t RegSet) RegSet { return RegSet{s.low | t.low, s.high | t.high} }

// Intersect returns the registers in both s and t.
func (s RegSet) Intersect(t RegSet) RegSet { return RegSet{s.low & t.low, s.high & t.high} }

// Minus returns the registers in s and not in t.
func (s RegSet) Minus(t RegSet) RegSet { return RegSet{s.low &^ t.low, s.high &^ t.high} }

// All yields the registers in order.
func (s RegSet) All(yield func(Reg) bool) {
	for i, word := range [...]uint64{s.low, s.high} {
		for ; word != 0; word &= word - 1 {
			if !yield(Reg(i<<6 + bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}
