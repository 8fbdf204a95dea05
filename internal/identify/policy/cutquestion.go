package policy

import (
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// cutQuestion asks whether most pointers to a layout point to only its head. Its subject is Layout and Offset.
var cutQuestion = guess.Question[cut]{Name: "struct ends here", Features: []guess.Feature[cut]{
	guess.Amount("views", func(c *cut) int { return guess.Magnitude(c.views, 10) }),
	guess.Amount("long views", func(c *cut) int { return guess.Magnitude(c.long, 8) }),
	guess.Amount("share of long views", func(c *cut) int { return rarityOf(c.long, c.views) }),
	guess.Amount("share of long formals", func(c *cut) int { return rarityOf(c.longFormals, c.formals+1) }),
	guess.Amount("pointers that reach the tail", func(c *cut) int { return fineShare(c.demanding, c.users) }),
	guess.Amount("formals that reach the tail", func(c *cut) int { return fineShare(c.demandingFormals+1, c.formals+1) }),
	guess.Amount("variables without room", func(c *cut) int { return guess.Magnitude(c.overrun, 3) }),
	guess.Amount("views of the whole head", func(c *cut) int { return guess.Magnitude(c.whole, 5) }),
	guess.Kind("copies and strides", func(c *cut) int { return guess.Flags(c.coverFits > 0, c.coverMore > 0) }),
	guess.Amount("conflicts in the head", func(c *cut) int { return guess.Share(c.conflictsInHead, c.conflicts) }),
	guess.Amount("conflicts after the head", func(c *cut) int { return guess.Magnitude(c.conflictsAtCut, 5) }),
	guess.Amount("formals for each view", func(c *cut) int { return balance(c.formals, c.views) }),
	guess.Amount("views that end here", func(c *cut) int { return guess.Share(c.ending, c.views-c.long) }),
	guess.Amount("long views that use the head", func(c *cut) int { return guess.Share(c.longWithHead, c.long) }),
	guess.Amount("long views on the stack", func(c *cut) int { return guess.Share(c.longOnStack, c.long) }),
	guess.Amount("variables that fit", func(c *cut) int { return guess.Magnitude(c.roomFits, 5) }),
	guess.Amount("share of variables that fit", func(c *cut) int { return guess.Share(c.roomFits, c.roomFits+c.roomSpare) }),
	guess.Amount("allocations that fit", func(c *cut) int { return guess.Magnitude(c.sizeFits, 3) }),
	guess.Amount("larger allocations", func(c *cut) int { return int(min(c.largerSizes, 3)) }),
	guess.Kind("known size", func(c *cut) int { return fitsIn(c.Reach(), c.Size) + 4*guess.Flags(c.sizeLess > 0, c.AtLeast > c.at) }),
	guess.Amount("embeddings", func(c *cut) int { return guess.Magnitude(c.interior, 6) }),
	guess.Amount("share of embeddings", func(c *cut) int { return rarityOf(c.interior, c.views+c.interior) }),
	guess.Amount("size of the head", func(c *cut) int { return guess.Magnitude(c.at/c.word, 7) }),
	guess.Amount("fields of the head", func(c *cut) int { return guess.Magnitude(len(c.head.Fields), 6) }),
	guess.Amount("density of the head", func(c *cut) int { return c.head.density() }),
	guess.Amount("fields of the tail", func(c *cut) int { return guess.Magnitude(len(c.tail.Fields), 7) }),
	guess.Amount("tail against head", func(c *cut) int { return balance(int32(len(c.tail.Fields)), int32(len(c.head.Fields))) }),
	guess.Amount("clashes in the tail", func(c *cut) int { return guess.Share(c.clashes, int32(len(c.tail.Fields))) }),
	guess.Amount("uses of the tail", func(c *cut) int { return rarityOf(allUses(c.tail.Fields), allUses(c.Fields)) }),
	guess.Amount("most used field of the tail", func(c *cut) int { return guess.Magnitude(mostUses(c.tail.Fields), 7) }),
	guess.Amount("drop in uses", func(c *cut) int {
		return balance(mostUses(c.Between(c.at-c.word, c.at)), mostUses(c.Between(c.at, c.at+2*c.word)))
	}),
	guess.Amount("end of the head against the tail", func(c *cut) int {
		return balance(mostUses(c.Between(c.at-c.word, c.at)), mostUses(c.tail.Fields))
	}),
	guess.Amount("gap after the head", func(c *cut) int {
		if len(c.tail.Fields) == 0 {
			return 5
		}
		return guess.Magnitude((c.tail.Fields[0].Offset-c.at)/c.word, 5)
	}),
	guess.Kind("declared head", func(c *cut) int {
		return guess.Flags(c.HasDeclared, c.Fields[0].Declared != nil && c.Fields[0].End() == c.at, c.Contained)
	}),
}}

// isFamily reports whether many other structs share the head, and part from it right after.
func (c *cut) isFamily() bool {
	const oneIn = 8 // of the views, that use just the head
	return c.conflictsAtCut >= leastDivergent && c.conflictsAtCut > c.conflictsInHead && oneIn*c.ending >= c.views
}

// isLink reports whether the head is a link inside other structs, and only code that steps back to
// such a struct goes past it.
func (c *cut) isLink() bool {
	return c.endsWithLink && c.interior > 0 && c.long > 0 && c.longBackward == c.long
}

// fillsAllocation reports whether the layout has the size of its one allocation, and no variable is smaller.
func (c *cut) fillsAllocation() bool {
	const fewVariables = 3
	return c.largerSizes == 1 && c.sizeFits == 0 && c.Size >= c.Extent() && c.roomFits < fewVariables
}

// weigh returns the odds of a cut. Of several that a family settles, the shortest is best.
func (c *cut) weigh(question *guess.Guesser[cut], id graph.LayoutID) guess.Odds {
	const settled = 1 << 20
	switch {
	case c.isFamily(), c.isLink():
		return guess.Odds(settled - min(c.at, settled/2))
	case c.fillsAllocation():
		return -settled
	}
	odds := question.Odds(guess.Subject{Layout: int32(id), Offset: c.at}, c)
	c.CutLevel = max(c.CutLevel, uint8(1+odds.Level()))
	return odds
}
