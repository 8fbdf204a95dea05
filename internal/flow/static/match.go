package static

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/parallel"
)

const none = -1

// matcher pairs the functions of a program with those of one library, the surest pairs first.
// Each pair is then evidence for its callers, its callees and its neighbours.
type matcher struct {
	*index
	program []pattern
	callers [][]int32
	symbols [][]string // by function: the names that the file gives it, if any
	barred  []bool     // by function: it cannot be this library's

	match, owner                 []int32   // from the program to the library, and back; or none
	matchedCallers, ownedCallers [][]int32 // the first few callers that are paired, on either side
	count                        int       // of the pairs

	options [][]option // by function: its candidates, scored
	stale   []bool     // by function: something near it was paired since
	similar [][]int32  // by function: those that share most of its rare features
	// likely holds the best few options of a function that has no pair. Which of its copies for each
	// processor model a sine is may never be clear, but it is clearly a sine.
	likely    [][]int32
	isLibrary []bool // by function: it has a pair, or is too like the library's code to be anything else
}

type option struct {
	theirs int32
	likeness
	rank float32 // the ratio, and more if it lies where the library has it
}

// standard is what a pair must meet.
type standard struct {
	sameShape bool
	variants  bool // of two that nothing tells apart, such as fseek and fseeko, the plainer name wins
	ratio     float32
	margin    float32 // over the next best of both functions
	// bits is the least that they must share if the function lies among library code, and
	// strayBits if it does not. A program's own small functions are often just like a library's.
	bits, strayBits float32
}

var never = float32(math.Inf(1))

var standards = []standard{
	{sameShape: true, ratio: 0.85, margin: 0.02, bits: 14, strayBits: 60},
	{ratio: 0.75, margin: 0.08, bits: 20, strayBits: 60},
	{ratio: 0.62, margin: 0.10, bits: 20, strayBits: 100},
	{ratio: 0.50, margin: 0.12, bits: 24, strayBits: never},
	{variants: true, ratio: 0.62, margin: 0.08, bits: 20, strayBits: never},
}

// maxRounds bounds the rounds at one standard. Each follows one more call or neighbour.
const maxRounds = 24

func newMatcher(l *Library, program []pattern, symbols [][]string, barred []bool) *matcher {
	n := len(program)
	return &matcher{index: newIndex(l), program: program, callers: callersOf(program), symbols: symbols, barred: barred,
		match: slices.Repeat([]int32{none}, n), owner: slices.Repeat([]int32{none}, l.Len()),
		matchedCallers: make([][]int32, n), ownedCallers: make([][]int32, l.Len()),
		options: make([][]option, n), stale: make([]bool, n), similar: make([][]int32, n),
		likely: make([][]int32, n), isLibrary: make([]bool, n)}
}

// run makes all the pairs that meet a standard.
func (m *matcher) run(ctx context.Context, s standard, pool parallel.Pool) error {
	for i := range m.stale {
		m.stale[i] = true
	}
	for round, before := 0, none; round < maxRounds && m.count > before; round++ {
		before = m.count
		err := pool.Each(ctx, "library code", len(m.program), func(_, i int) {
			if m.stale[i] && m.match[i] == none && !m.barred[i] {
				m.score(int32(i), s.sameShape)
			}
			m.stale[i] = false
		})
		if err != nil {
			return err
		}
		m.choose(s)
	}
	return nil
}

func (m *matcher) score(own int32, sameShape bool) {
	m.options[own] = m.options[own][:0]
	for _, theirs := range m.candidates(own, sameShape) {
		m.options[own] = append(m.options[own], option{theirs: theirs, likeness: m.compare(own, theirs)})
	}
}

// choose pairs each two functions that are clearly each other's best.
func (m *matcher) choose(s standard) {
	best := make([][2]float32, len(m.library)) // the two highest ranks of each
	for own := range m.options {
		options := slices.DeleteFunc(m.options[own], func(o option) bool { return m.match[own] != none || m.owner[o.theirs] != none })
		m.options[own] = options
		m.rank(int32(own), options)
		m.noteLikely(own, options)
		for _, o := range options {
			top := &best[o.theirs]
			top[0], top[1] = max(top[0], o.rank), max(top[1], min(top[0], o.rank))
		}
	}
	var chosen []int32
	for own, options := range m.options {
		if s.variants {
			options = m.withoutVariants(options)
			m.options[own] = options
		}
		if len(options) == 0 {
			continue
		}
		o, rival := options[0], best[options[0].theirs][1]
		if len(options) > 1 {
			rival = max(rival, options[1].rank)
		}
		isClear := o.ratio() >= s.ratio && o.rank-rival >= s.margin
		isBare := m.program[own].size <= 1 && len(m.matchedCallers[own]) == 0 // a return and nothing else
		if isClear && !isBare && (o.shared >= s.strayBits || o.shared >= s.bits && m.isAmongLibrary(int32(own), o.theirs)) {
			chosen = append(chosen, int32(own))
		}
	}
	for _, own := range chosen {
		m.pair(own, m.options[own][0].theirs)
	}
}

func (m *matcher) noteLikely(own int, options []option) {
	const most, leastRatio, asGood, unmistakable = 5, 0.5, 0.06, 100
	m.likely[own] = m.likely[own][:0]
	for _, o := range options[:min(len(options), most)] {
		if o.ratio() >= leastRatio && o.rank >= options[0].rank-asGood {
			m.likely[own] = append(m.likely[own], o.theirs)
			m.isLibrary[own] = m.isLibrary[own] || o.shared >= unmistakable && o.ratio() >= standards[1].ratio
		}
	}
}

// withoutVariants drops each function that has the code of another and a longer form of its name, as fseeko has.
func (m *matcher) withoutVariants(options []option) []option {
	all := slices.Clone(options)
	return slices.DeleteFunc(options, func(o option) bool {
		long := &m.library[o.theirs]
		return slices.ContainsFunc(all, func(other option) bool {
			short := &m.library[other.theirs]
			const asGood = 0.03
			return other.rank > o.rank-asGood && short.name != long.name && strings.HasPrefix(long.name, short.name) && sameCode(short, long)
		})
	})
}

func (m *matcher) pair(own, theirs int32) {
	m.match[own], m.owner[theirs], m.isLibrary[own] = theirs, own, true
	m.count++
	for _, callee := range m.program[own].callees {
		if m.stale[callee] = true; len(m.matchedCallers[callee]) < mostCallers {
			m.matchedCallers[callee] = append(m.matchedCallers[callee], own)
		}
	}
	for _, callee := range m.library[theirs].callees {
		if len(m.ownedCallers[callee]) < mostCallers {
			m.ownedCallers[callee] = append(m.ownedCallers[callee], theirs)
		}
	}
	for _, caller := range m.callers[own] {
		m.stale[caller] = true
	}
	m.stale[max(own-1, 0)], m.stale[min(int(own)+1, len(m.stale)-1)] = true, true
}
