package static

import "slices"

// likeness compares a function of the program with one of the library. Each thing that either has
// counts by its information, so a string that only one function uses outweighs a dozen common constants.
type likeness struct {
	shared, total float32 // in bits: what both have, and the mean of what each has
}

func (l *likeness) both(bits float32)      { l.shared, l.total = l.shared+bits, l.total+bits }
func (l *likeness) one(bits float32)       { l.total += bits / 2 }
func (l *likeness) partly(bits, p float32) { l.shared, l.total = l.shared+bits*p, l.total+bits }

// ratio runs from 0, for nothing in common, to 1. A little doubt keeps two trivial functions from scoring high.
func (l likeness) ratio() float32 {
	const doubt = 2
	return l.shared / (l.total + doubt)
}

// What each kind of evidence is worth, in bits.
const (
	sizeBits         = 6
	bitsPerOperation = 1.5 // of an equal shape
	mostShapeBits    = 120
	openCalleeBits   = 2  // for a callee that is not matched yet
	neighbourBits    = 10 // a linker keeps the functions of an object together
	symbolBits       = 40
)

func (m *matcher) compare(own, theirs int32) (l likeness) {
	a, b := &m.program[own], &m.library[theirs]
	m.compareFeatures(&l, a.features, b.features)
	m.compareCallees(&l, a.callees, b.callees)
	m.compareCallers(&l, own, theirs)
	const slack = 4
	sizes := float32(min(a.size, b.size)+slack) / float32(max(a.size, b.size)+slack)
	l.partly(sizeBits, sizes*sizes)
	if a.shape == b.shape {
		l.both(min(bitsPerOperation*float32(a.size), mostShapeBits))
	}
	l.both(neighbourBits * float32(m.adjacent(own, theirs)))
	if m.symbols[own] != nil { // candidates has checked that they agree
		l.both(symbolBits)
	}
	return l
}

func (m *matcher) compareFeatures(l *likeness, a, b []feature) {
	for len(a)+len(b) > 0 {
		switch {
		case len(b) == 0 || len(a) > 0 && a[0] < b[0]:
			l.one(m.featureBits[a[0]])
			a = a[1:]
		case len(a) == 0 || b[0] < a[0]:
			l.one(m.featureBits[b[0]])
			b = b[1:]
		default:
			l.both(m.featureBits[a[0]])
			a, b = a[1:], b[1:]
		}
	}
}

// compareCallees also counts callees that are not matched, if they are a likely pair. That tells
// apart wrappers whose callees are as ambiguous as they are.
func (m *matcher) compareCallees(l *likeness, a, b []int32) {
	var paired [mostCallees]bool
	open, otherOpen := 0, 0
	for _, callee := range a {
		theirs := m.match[callee]
		at := slices.Index(b, theirs)
		if theirs == none {
			at = m.likelyAmong(callee, b, &paired)
		}
		switch {
		case at >= 0 && !paired[at]:
			paired[at] = true
			l.both(m.calleeBits[b[at]])
		case theirs != none:
			l.one(m.calleeBits[theirs])
		default:
			open++
		}
	}
	for i, callee := range b {
		if !paired[i] && m.owner[callee] != none {
			l.one(m.calleeBits[callee])
		} else if !paired[i] {
			otherOpen++
		}
	}
	l.partly(openCalleeBits*float32(min(open, otherOpen)), 0.5)
	l.one(2 * openCalleeBits * float32(max(open, otherOpen)-min(open, otherOpen)))
}

// likelyAmong returns the position of a free function of the library that one of the program may well be, or -1.
func (m *matcher) likelyAmong(own int32, list []int32, taken *[mostCallees]bool) int {
	for i, theirs := range list {
		isFree := !taken[i] && m.owner[theirs] == none
		if isFree && (slices.Contains(m.likely[own], theirs) || sameCode(&m.program[own], &m.library[theirs])) {
			return i
		}
	}
	return -1
}

func sameCode(a, b *pattern) bool {
	return a.shape == b.shape && a.size == b.size && slices.Equal(a.features, b.features)
}

// mostCallers is how many callers of a function are looked at.
const mostCallers = 24

// compareCallers counts only callers that are matched: the program has others of its own, and lacks most of the library's.
func (m *matcher) compareCallers(l *likeness, own, theirs int32) {
	for _, caller := range m.matchedCallers[own] {
		if their := &m.library[m.match[caller]]; slices.Contains(their.callees, theirs) {
			l.both(m.callerBits(their))
			if ours := m.program[caller].callees; len(ours) == len(their.callees) && slices.Index(ours, own) == slices.Index(their.callees, theirs) {
				l.both(m.callerBits(their) / 2) // in the same place among its calls
			}
		} else {
			l.one(m.callerBits(their))
		}
	}
	for _, caller := range m.ownedCallers[theirs] {
		if !slices.Contains(m.program[m.owner[caller]].callees, own) {
			l.one(m.callerBits(&m.library[caller]))
		}
	}
}

func (m *matcher) callerBits(caller *pattern) float32 { return m.oneOfBits[len(caller.callees)] }
