package lower

import (
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// DoubtfulFields is needed because a compiler picks the width of a copy, a fill or a test of bits.
//
//	memcpy(a->nonce, from, 20);    // moves of 16 and 4 bytes, to an array of bytes
//	if (s->flags & 0x400)          // a test of the second byte of an int
var DoubtfulFields = &policy.Policy{
	Name:  "doubtful-fields",
	Doc:   "An access that the odds say is no field becomes bytes, or the int that it lies in, or else a gap.",
	Stage: policy.Lower,
}

// candidate is a member of a struct, as evidence for a guess.
type candidate struct {
	*member
	layout        *graph.Layout
	place         *graph.Place
	before, after *member // or nil
	run           int     // unsure members in a row, this one among them
	misaligned    int     // members in that run that are not aligned to their size
	mostUses      int     // of any member
	inUnit        [2]int  // sure and unsure members in the aligned four bytes around it
	isFollowed    bool    // it points to something known
	word          int32
}

func (m *member) uses() int { return int(m.Typed) + int(m.Weak) }

// touching is 0 if there is no neighbour, 1 if there is a gap between, and else 2 or 3 as it is sure.
func touching(first, second, neighbour *member) int {
	switch {
	case neighbour == nil:
		return 0
	case first.End() != second.Offset:
		return 1
	}
	return 2 + guess.Flags(neighbour.Sure())
}

// memberFeatures serve every question on a member. The subject of each is Layout, Offset and Size.
var memberFeatures = []guess.Feature[candidate]{
	guess.Kind("size", func(c *candidate) int { return guess.Magnitude(c.Size, 5) + 6*guess.Flags(c.word == 4) }),
	guess.Kind("alignment", func(c *candidate) int {
		return guess.Flags(c.Offset%c.Size == 0, c.Offset%4 == 0, c.Offset == 0)
	}),
	guess.Amount("typed accesses", func(c *candidate) int { return guess.Magnitude(c.Typed, 5) }),
	guess.Amount("copies, fills and tests", func(c *candidate) int { return guess.Magnitude(c.Weak, 5) }),
	guess.Amount("share of accesses", func(c *candidate) int { return guess.Magnitude(c.mostUses/max(c.uses(), 1), 8) }),
	guess.Kind("class", func(c *candidate) int { return int(c.Classes()) + 8*guess.Flags(c.isFollowed) }),
	guess.Kind("rivals", func(c *candidate) int {
		return guess.Flags(c.rivals.wider, c.rivals.narrower, c.rivals.sure, c.rivals.shifted)
	}),
	guess.Kind("neighbours", func(c *candidate) int {
		return touching(c.before, c.member, c.before) + 4*touching(c.member, c.after, c.after)
	}),
	guess.Amount("run of copies", func(c *candidate) int { return guess.Magnitude(c.run, 5) }),
	guess.Amount("misaligned copies", func(c *candidate) int { return guess.Share(c.misaligned, c.run) }),
	guess.Kind("the rest of its int", func(c *candidate) int { return min(c.inUnit[0], 3) + 4*min(c.inUnit[1], 3) }),
	guess.Kind("constants and masks", func(c *candidate) int {
		return c.place.Clues.Pair(graph.SmallConstant) + 4*guess.Flags(c.place.Clues.Has(graph.Masked), c.Shape.HasBits())
	}),
	guess.Kind("origin", func(c *candidate) int {
		return guess.Flags(c.Stride != 0, c.inPart, c.layout.OnStack, c.layout.IsArray)
	}),
	guess.Amount("views of the struct", func(c *candidate) int { return guess.Magnitude(c.layout.Views, 8) }),
	guess.Amount("fields of the struct", func(c *candidate) int { return guess.Magnitude(len(c.layout.Fields), 7) }),
	guess.Kind("room for it", func(c *candidate) int {
		past := func(bound int32) int { return guess.Flags(bound != 0) + guess.Flags(bound != 0 && c.End() > bound) }
		return past(c.layout.Size) + 3*past(c.layout.Supply.Room)
	}),
	guess.Amount("gap before it", func(c *candidate) int {
		if c.before == nil {
			return guess.Magnitude(c.Offset/c.word, 7)
		}
		return guess.Magnitude((c.Offset-c.before.End())/c.word, 7)
	}),
}

var (
	realQuestion     = guess.Question[candidate]{Name: "access is a field", Features: memberFeatures}
	bytesQuestion    = guess.Question[candidate]{Name: "access is of bytes", Features: memberFeatures}
	narrowedQuestion = guess.Question[candidate]{Name: "access is part of an int", Features: memberFeatures}
)

// memberGuessers are those questions, ready to ask.
type memberGuessers struct{ isReal, isBytes, isNarrowed *guess.Guesser[candidate] }

func newMemberGuessers(c guess.Context) memberGuessers {
	return memberGuessers{realQuestion.In(c), bytesQuestion.In(c), narrowedQuestion.In(c)}
}

// unit is the size of an int, in which compilers keep flags and bit-fields.
const unit = 4

// weighMembers replaces the members of a struct that are unlikely to be fields.
func (l *lowerer) weighMembers(id graph.LayoutID, members []member) []member {
	if !l.uses(DoubtfulFields) {
		return members
	}
	c := &l.candidate
	*c = candidate{layout: l.Layout(id), word: l.Word}
	for i := range members {
		c.mostUses = max(c.mostUses, members[i].uses())
	}
	kept := make([]member, 0, len(members))
	for i := range members {
		m := members[i]
		if n := len(kept); n > 0 && kept[n-1].End() > m.Offset {
			continue // it lies in an int that an earlier member was widened to
		}
		if l.describe(c, members, i); m.Place == 0 || m.Count != 0 {
			kept = append(kept, m)
			continue
		}
		about := guess.Subject{Layout: int32(id), Offset: m.Offset, Size: m.Size}
		m.odds = l.isReal.Odds(about, c)
		isAlone := c.inUnit[0] == guess.Flags(m.Sure()) || m.odds < 0
		endsCopy := len(kept) > 0 && kept[len(kept)-1].isBytes && kept[len(kept)-1].End() == m.Offset && m.Classes() == 0 && m.Size <= unit
		switch {
		case c.misaligned > 0 && c.run > 1 && m.Size > unit, endsCopy && m.uses() == 1:
			kept = appendBytes(kept, m)
		case m.odds >= 0:
			kept = append(kept, m)
		case m.Size < unit && isAlone && l.isNarrowed.Odds(about, c) > 0:
			kept = l.widen(kept, m)
		case m.Size > 1 && l.isBytes.Odds(about, c) > 0:
			kept = appendBytes(kept, m)
		case m.Sure():
			kept = append(kept, m)
		}
	}
	if len(kept) == 0 {
		return members
	}
	return kept
}

// describe fills in what depends on the position of a member.
func (l *lowerer) describe(c *candidate, members []member, i int) {
	m := &members[i]
	c.member, c.place, c.isFollowed = m, l.Place(m.Place), !l.Target(m.Place).IsEmpty()
	c.before, c.after, c.inUnit = nil, nil, [2]int{}
	if i > 0 {
		c.before = &members[i-1]
	}
	if i+1 < len(members) {
		c.after = &members[i+1]
	}
	for j := max(i-unit+1, 0); j < min(i+unit, len(members)); j++ {
		if members[j].Offset/unit == m.Offset/unit {
			c.inUnit[guess.Flags(!members[j].Sure())]++
		}
	}
	if m.Sure() {
		c.run, c.misaligned = 0, 0
	} else if c.before == nil || c.before.Sure() || c.before.End() != m.Offset {
		c.run, c.misaligned = 0, 0
		for j := i; j < len(members) && !members[j].Sure() && (j == i || members[j-1].End() == members[j].Offset); j++ {
			c.run, c.misaligned = c.run+1, c.misaligned+guess.Flags(members[j].Offset%min(members[j].Size, l.Word) != 0)
		}
	}
}

// widen adds the int that a member lies in, in place of any earlier members there.
func (l *lowerer) widen(kept []member, m member) []member {
	start := m.Offset / unit * unit
	for len(kept) > 0 && kept[len(kept)-1].Offset >= start {
		kept = kept[:len(kept)-1]
	}
	if len(kept) > 0 && kept[len(kept)-1].End() > start {
		return append(kept, m)
	}
	return append(kept, member{Field: graph.Field{Offset: start, Size: unit}, isFlags: true})
}

// appendBytes adds the bytes of a member, as part of any array of bytes that ends just before.
func appendBytes(kept []member, m member) []member {
	if n := len(kept); n > 0 && kept[n-1].isBytes && kept[n-1].End() == m.Offset {
		kept[n-1].Size += m.Size
		return kept
	}
	return append(kept, member{Field: graph.Field{Offset: m.Offset, Size: m.Size}, isBytes: true})
}
