package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// DoubtfulLinks is needed because one false merge gives its fields to every user of a struct,
// whereas most true links have others beside them.
//
//	struct file { struct string name; int fd; };
//	append(&f->name, "/");    // one call among hundreds that pass a plain string
var DoubtfulLinks = &Policy{
	Name:   "doubtful-links",
	Doc:    "Two structs that a value connects are one only if the odds say so; a doubtful link waits until more is known.",
	Passes: secondPass | stackPass | rounds | guessPass | weakPass,
	Run:    retryLinks,
}

// link is what connects two layouts. For a binding, A is the formal and B the actual.
type link struct {
	graph.Link                             // the places, if it connects any
	layouts              [2]graph.LayoutID // those of A and B
	cause                string
	binding              bindingSummary
	dissent              [2]uint8
	repeats              int32 // the links between the same layouts that have waited
	formalIsShort, isPhi bool
	isSure               bool // it needs no guess
}

// bindingSummary describes all the actuals of a formal.
type bindingSummary struct {
	actuals, known, longer int32 // known ones point to some field
	agreement              int32 // in percent
}

// linkCauses are the policies that make links, as levels of a feature. To change the order is to fit anew.
var linkCauses = []string{"forwarded-parameters", "calls", "stack-arguments", "fields", "generic-parameters", "passed-back",
	"block-copies", "struct-assignment", "same-offset", "arrays", "container-of", "compared-pointers", "overriders"}

// linkedQuestion asks whether two linked layouts are one struct. Its subject is Layout and Other.
var linkedQuestion = guess.Question[pair]{Name: "linked structs are one", Features: append([]pairFeature{
	guess.Kind("kind of link", func(p *pair) int {
		if p.link.isPhi {
			return len(linkCauses) + 1
		}
		return 1 + slices.Index(linkCauses, p.link.cause)
	}),
	guess.Kind("direction", func(p *pair) int { return guess.Flags(p.link.binding.actuals > 0, p.link.formalIsShort) }),
	guess.Amount("number of arguments", func(p *pair) int { return guess.Magnitude(p.link.binding.actuals, 8) }),
	guess.Amount("longer arguments", func(p *pair) int { return guess.Share(p.link.binding.longer, p.link.binding.known) }),
	guess.Amount("agreement of arguments", func(p *pair) int { return guess.Magnitude(graph.Unanimous-p.link.binding.agreement, 6) }),
	guess.Kind("contradicting uses", func(p *pair) int {
		return guess.Magnitude(p.link.dissent[0], 3) + 4*guess.Magnitude(p.link.dissent[1], 3)
	}),
	guess.Amount("number of links", func(p *pair) int { return guess.Magnitude(p.link.repeats, 7) }),
	guess.Kind("links for each view", func(p *pair) int {
		if p.link.repeats == 0 {
			return 0
		}
		return balance(p.link.repeats, min(p.short.Views, p.long.Views))
	}),
	guess.Amount("calls of the shorter", func(p *pair) int { return guess.Magnitude(p.short.Calls, 9) }),
}, layoutFeatures...)}

// isLikely reports whether a link makes two layouts one for now. If not, it keeps the link for later.
func (r *run) isLikely(p *pair) bool {
	isTrivial := p.short.IsEmpty() && p.link.dissent == [2]uint8{} || p.long.IsPlain() && p.short.IsPlain()
	isDeclared := p.short.Handle != nil || p.long.Handle != nil
	if isTrivial || isDeclared || p.link.isSure || r.linked == nil {
		return true
	}
	r.countClashes(p)
	p.link.formalIsShort = r.FindLayout(p.link.layouts[0]) == p.short.id
	if r.linked.Odds(p.subject(), p) >= 0 {
		return true
	}
	r.doubtful = append(r.doubtful, p.link)
	return false
}

// retryLinks takes the links between each two layouts together, the most numerous first.
func retryLinks(r *run) {
	type ends [2]graph.LayoutID
	var groups [][]link
	index := map[ends]int{}
	seen := map[graph.Link]bool{}
	for _, k := range r.doubtful {
		if k.A != 0 && seen[k.Link] {
			continue
		}
		seen[k.Link] = true
		a, b := r.FindLayout(k.layouts[0]), r.FindLayout(k.layouts[1])
		key := ends{min(a, b), max(a, b)}
		if _, known := index[key]; !known {
			index[key], groups = len(groups), append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], k)
	}
	r.doubtful = nil
	sortDescending(r, groups, func(g []link) int { return len(g) })
	for _, group := range groups {
		r.retry(group)
	}
}

func (r *run) retry(group []link) {
	first, waiting := group[0], len(r.doubtful)
	first.repeats, r.Cause, r.Site = int32(len(group)), first.cause, first.B
	switch united := r.uniteBy(first); {
	case united:
		for _, k := range group {
			r.join(k.A, k.B)
		}
	case r.pass == weakPass:
		r.giveUp(first)
	case len(r.doubtful) > waiting:
		r.doubtful = append(r.doubtful, group[1:]...)
	}
}

// giveUp lets the longer of two layouts that stay apart begin with the shorter, if it can.
func (r *run) giveUp(k link) {
	p := r.pairOf(r.FindLayout(k.layouts[0]), r.FindLayout(k.layouts[1]))
	formalIsShort := r.FindLayout(k.layouts[0]) == p.short.id
	isPrefix := p.Conflicts == 0 && p.long.reach > p.short.reach && !p.short.IsPlain()
	if isPrefix && !p.long.IsArray && k.binding.actuals > 0 && formalIsShort {
		r.AddPart(p.long.id, graph.Part{Layout: p.short.id})
	}
}
