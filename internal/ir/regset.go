package ir

import "math/bits"

// RegSet is a set of registers.
type RegSet [2]uint64

// SetOf returns the set of the given registers.
func SetOf(regs ...Reg) (s RegSet) {
	for _, r := range regs {
		s.Add(r)
	}
	return s
}

// Add puts r in the set.
func (s *RegSet) Add(r Reg) { s[r>>6&1] |= 1 << (r & 63) }

// Remove takes r out of the set.
func (s *RegSet) Remove(r Reg) { s[r>>6&1] &^= 1 << (r & 63) }

// Has reports whether r is in the set.
func (s RegSet) Has(r Reg) bool { return s[r>>6&1]&(1<<(r&63)) != 0 }

// Union returns the registers in s or t.
func (s RegSet) Union(t RegSet) RegSet { return RegSet{s[0] | t[0], s[1] | t[1]} }

// Intersect returns the registers in both s and t.
func (s RegSet) Intersect(t RegSet) RegSet { return RegSet{s[0] & t[0], s[1] & t[1]} }

// Minus returns the registers in s and not in t.
func (s RegSet) Minus(t RegSet) RegSet { return RegSet{s[0] &^ t[0], s[1] &^ t[1]} }

// All yields the registers in order.
func (s RegSet) All(yield func(Reg) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(Reg(i<<6 + bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}
