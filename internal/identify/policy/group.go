package policy

import (
	"math/bits"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// group is some pointers that meet in a place which looks into none of them, as evidence for a
// guess. The place may have one type, or be a void *.
type group struct {
	places, blank, numbers    int
	layouts, plain, bytes     int // the distinct layouts that they point to
	strings, counted, generic int // places that are used as char *, that a count follows, and that go to a void *
	largest, second           side
	graph.Likeness                // of those two
	agreement                 int // in percent
	own                       *graph.Place
	source                    int
	pass                      pass
	toHub                     bool
}

// The places where a group meets.
const (
	inParameter = iota
	inResult
	inVariable
	inCallback
	inField
	inUnion
)

// groupFeatures serve the questions on a group, whose subject is Graph.Group.
var groupFeatures = []guess.Feature[group]{
	guess.Kind("where they meet", func(g *group) int { return g.source }),
	guess.Amount("pass", func(g *group) int { return bits.TrailingZeros(uint(g.pass)) }),
	guess.Amount("values", func(g *group) int { return guess.Magnitude(g.places, 8) }),
	guess.Amount("values of no known type", func(g *group) int { return guess.Share(g.blank, g.places) }),
	guess.Amount("values that are numbers", func(g *group) int { return guess.Magnitude(g.numbers, 3) }),
	guess.Amount("different pointees", func(g *group) int { return min(g.layouts, 3) + guess.Magnitude(g.layouts/4, 4) }),
	guess.Amount("pointees that are no structs", func(g *group) int { return guess.Share(g.plain, g.layouts) }),
	guess.Amount("pointees that are bytes", func(g *group) int { return guess.Magnitude(g.bytes, 3) }),
	guess.Amount("strings", func(g *group) int { return guess.Share(g.strings, g.places) }),
	guess.Amount("parameters with a count", func(g *group) int { return guess.Share(g.counted, g.places) }),
	guess.Amount("values that go to a void *", func(g *group) int { return guess.Share(g.generic, g.places) }),
	guess.Kind("its own uses", func(g *group) int { return int(g.own.Clues&graph.OfPointer/graph.Text) + 8*guess.Flags(g.toHub) }),
	guess.Kind("it is stored", func(g *group) int {
		return guess.Flags(g.own.Clues.Has(graph.IsStored), g.own.Class() == graph.Pointer)
	}),
	guess.Amount("agreement", func(g *group) int { return guess.Magnitude(graph.Unanimous-g.agreement, 7) }),
	guess.Kind("kind of the largest", func(g *group) int { return g.largest.kind() }),
	guess.Kind("kind of the second", func(g *group) int { return g.second.kind() }),
	guess.Amount("fields of the largest", func(g *group) int { return guess.Magnitude(len(g.largest.Fields), 7) }),
	guess.Amount("views of the largest", func(g *group) int { return guess.Magnitude(g.largest.Views, 8) }),
	guess.Amount("fields of the second", func(g *group) int { return guess.Magnitude(len(g.second.Fields), 6) }),
	guess.Amount("views of the second", func(g *group) int { return guess.Magnitude(g.second.Views, 6) }),
	guess.Amount("fields that those share", func(g *group) int { return guess.Share(g.Matches, g.Matches+g.Unmatched) }),
	guess.Kind("conflicts and shared pointees", func(g *group) int { return guess.Flags(g.Conflicts > 0 || g.TooLarge, g.Anchors > 0) }),
}

var (
	actualsQuestion = guess.Question[group]{Name: "arguments have one type", Features: groupFeatures}
	valuesQuestion  = guess.Question[group]{Name: "values of a field have one type", Features: groupFeatures}
)

// haveOneType asks a question on some places that meet in another. Layouts are those that they
// point to, largest first.
func (r *run) haveOneType(question *guess.Guesser[group], own graph.PlaceID, places []graph.PlaceID, layouts []graph.LayoutID, g group) bool {
	g.places, g.layouts, g.own, g.pass = len(places), len(layouts), r.Place(own), r.pass
	g.largest, g.second = side{Layout: r.Layout(layouts[0])}, side{Layout: r.Layout(0)}
	if len(layouts) > 1 {
		g.second.Layout, g.Likeness = r.Layout(layouts[1]), r.Compare(layouts[0], layouts[1], 0)
	}
	for _, id := range places {
		p := r.Place(id)
		g.blank += guess.Flags(r.Target(id).IsEmpty())
		g.numbers += guess.Flags(p.Class() == graph.Integer)
		g.strings += guess.Flags(p.Clues.Has(graph.Text))
		g.counted += guess.Flags(p.Clues.Has(graph.BesideCount))
		g.generic += guess.Flags(p.Clues.Has(graph.Untyped))
	}
	for _, id := range layouts {
		if l := r.Layout(id); l.IsPlain() {
			g.plain, g.bytes = g.plain+1, g.bytes+guess.Flags(l.Widest == 1)
		}
	}
	// A wrong answer for so few costs little, and nothing speaks against them.
	const fewBlank = 2
	if len(layouts) == 1 && g.blank <= fewBlank && g.numbers+g.strings == 0 && !g.toHub {
		return true
	}
	r.group, r.Group = g, places
	return question.Odds(guess.Subject{Place: int32(own)}, &r.group) >= 0
}
