package name

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// vote is a name, the evidence for it, and its weight.
type vote struct {
	ctype.Suggestion
	weight   int  // of 100
	isSpread bool // it was first another variable's
	stays    bool // it is about this variable, and not about the values that it holds
}

// The kinds of evidence that this package finds itself. Package clue has the others.
const (
	byDeclaration = "declared name"
	byAccessor    = "getter or setter"
	byFunctions   = "function names"
	byVariables   = "variable names"
	byType        = "its type"
	byRole        = "role"
)

// weights gives the weight of each kind of clue to the name of a variable.
var weights = map[clue.Kind]int{clue.Assertion: 90, clue.Table: 80, clue.Key: 65, clue.Label: 65, clue.Phrase: 45}

// mostVotes bounds those that are counted for one name.
const mostVotes = 64

// leastWeight is that of the weakest name that is worth showing.
const leastWeight = 35

// declaredName returns the vote that a declared name gives to other variables, or nil if it says too little.
func declaredName(name string, kind variableKind) *vote {
	const ofParameter, ofOther = 75, 60
	name = strings.TrimLeft(name, "_")
	switch {
	case kind == global || !isTelling(name) || name == "this" || !words.IsIdentifier(name):
		return nil
	case kind == parameter:
		return &vote{Suggestion: ctype.Suggestion{Name: name, Evidence: byDeclaration}, weight: ofParameter}
	}
	// The members of C's structs have a prefix, as st_size has.
	if prefix, rest, found := strings.Cut(name, "_"); found && len(prefix) <= 3 && len(rest) > 2 && words.IsIdentifier(rest) {
		name = rest
	}
	return &vote{Suggestion: ctype.Suggestion{Name: name, Evidence: byDeclaration}, weight: ofOther}
}

func (n *namer) vote(id variableID, v vote) {
	if id != 0 && len(n.votes[id]) < mostVotes && (n.variables[id].suggested != nil || n.variables[id].kind == result) {
		n.votes[id] = append(n.votes[id], v)
	}
}

// winner returns the best of some votes, or nil if there are none. Votes for the same name add
// to its weight, and those for other names take from it.
func winner(votes []vote) *vote {
	if len(votes) == 0 {
		return nil
	}
	// Strong evidence must not lose to weak evidence that is repeated.
	best, bestScore, agreeing, total := 0, 0, 0, 0
	for i, v := range votes {
		score, sum := v.weight, 0
		for j, other := range votes {
			if other.Name != v.Name {
				continue
			} else if sum += other.weight; j != i {
				score += (100 - score) * other.weight / 400
			}
		}
		if total += v.weight; score > bestScore {
			best, bestScore, agreeing = i, score, sum
		}
	}
	chosen := votes[best]
	chosen.weight = bestScore * (total + agreeing) / max(2*total, 1)
	return &chosen
}

// elect gives each variable the name that its own evidence supports.
func (n *namer) elect() {
	for id, votes := range n.votes {
		n.offer(id, winner(votes))
	}
	n.votes = nil
}

// offer gives a variable a name, unless that is too weak or it has a better one. It reports whether it did.
func (n *namer) offer(id variableID, v *vote) bool {
	to := &n.variables[id]
	isOpen := to.suggested != nil || to.kind == result
	if v == nil || !isOpen || v.weight < leastWeight || to.chosen != nil && to.chosen.weight >= v.weight {
		return false
	}
	to.chosen = v
	return true
}

// readClues turns each clue into a vote, or keeps it for a later step.
func (n *namer) readClues(clues []clue.Clue) {
	byName := make(map[string]int, len(n.procedures))
	for i, p := range n.constraints.Procedures {
		byName[p.Name] = i
	}
	s := &scope{namer: n}
	for len(clues) > 0 {
		// The clues of one procedure come together.
		count := 0
		for s.wanted = map[uint64]bool{}; count < len(clues) && clues[count].Procedure == clues[0].Procedure; count++ {
			if c := &clues[count]; c.Kind != clue.Selection || n.hasUnions {
				s.wanted[c.Subject.Address], s.wanted[c.Other.Address] = true, true
			}
		}
		index, isInProcedure := byName[clues[0].Procedure]
		if isInProcedure {
			s.enter(index)
		}
		for i := range clues[:count] {
			if c := &clues[i]; isInProcedure || c.Subject.Is == clue.Data && weights[c.Kind] != 0 {
				s.readClue(c)
			}
		}
		clues = clues[count:]
	}
}

func (s *scope) readClue(c *clue.Clue) {
	v := vote{Suggestion: ctype.Suggestion{Name: c.Name, Evidence: string(c.Kind), Text: c.Text, Address: c.Address}, weight: weights[c.Kind]}
	switch {
	case c.Kind == clue.Use:
		s.variables[s.resolve(c.Subject)].uses |= useNamed[c.Name]
	case c.Kind == clue.Enumerators:
		s.enums = append(s.enums, enumClue{s.resolve(c.Subject), s.index, c})
	case c.Kind == clue.Selection:
		s.readSelection(c)
	case c.Subject.Is == clue.Function:
		s.readFunctionClue(c, v)
	case !words.IsIdentifier(c.Name): // clues may come from a file
	case c.Kind == clue.TypeName:
		s.readTypeName(c.Subject, v)
	case c.Subject.Is != clue.Returned: // one caller's name for a result says little of the others'
		id := s.resolve(c.Subject)
		if c.Kind == clue.Phrase && s.variables[id].kind == field { // "job %s" prints the name of a job
			v.weight = leastWeight - 2
		}
		s.vote(id, v)
	}
}

// The shares of its weight, of 100, that a name keeps when it spreads.
const (
	toSource = 85 // from a parameter to an argument, or from a field to what is stored there
	toSink   = 80 // the other way
	toField  = 65 // from a parameter to a field that is passed to it
)

// spread hands names on along the flows, a step at a time.
func (n *namer) spread() {
	const mostSteps = 5
	var changed []variableID
	for id := range n.variables {
		if n.variables[id].chosen != nil {
			changed = append(changed, variableID(id))
		}
	}
	var votes []vote
	for range mostSteps {
		var neighbours []variableID
		for _, id := range changed {
			neighbours = append(append(neighbours, n.sources.From(id)...), n.sinks.From(id)...)
		}
		slices.Sort(neighbours)
		neighbours = slices.Compact(neighbours)
		offers := make([]*vote, len(neighbours))
		for i, id := range neighbours {
			if v := &n.variables[id]; v.suggested != nil || v.kind == result {
				votes = n.neighbourVotes(votes[:0], id)
				offers[i] = winner(votes)
			}
		}
		changed = changed[:0]
		for i, id := range neighbours {
			if own := n.variables[id].chosen; offers[i] != nil && (own == nil || own.Name != offers[i].Name) && n.offer(id, offers[i]) {
				changed = append(changed, id)
			}
		}
	}
}

// neighbourVotes appends the best name of a variable's sources, and that of its sinks. Values of all
// sorts go to the parameter of a general function, and the text of a string class goes to all sorts
// of parameters. So a name counts only as far as the neighbours on its side agree.
func (n *namer) neighbourVotes(votes []vote, id variableID) []vote {
	const mostNeighbours = 32
	side := func(neighbours []variableID, share, others, outweighs int) {
		start := len(votes)
		neighbours = neighbours[:min(len(neighbours), mostNeighbours)]
		for _, from := range neighbours {
			if v := n.variables[from].chosen; v != nil && !v.stays && n.maySpread(v.Name, from, id) {
				votes = append(votes, vote{Suggestion: v.Suggestion, weight: v.weight * share / 100, isSpread: true})
			}
		}
		best, agreeing := winner(votes[start:]), 0
		if best == nil {
			return
		}
		for _, v := range votes[start:] {
			if v.Name == best.Name {
				agreeing++
			}
		}
		others += len(neighbours) - agreeing
		best.weight = best.weight * outweighs * agreeing / (outweighs*agreeing + others)
		votes = append(votes[:start], *best)
	}
	// One neighbour with a name outweighs so many without it.
	const amongSources, amongSinks = 3, 12
	side(n.sources.From(id), toSink, min(int(n.variables[id].unknown), mostNeighbours), amongSources)
	if n.variables[id].kind == field {
		side(n.sinks.From(id), toField, 0, amongSinks)
	} else {
		side(n.sinks.From(id), toSource, 0, amongSinks)
	}
	return votes
}

// vague holds the names that fit any value, and so say nothing of one that merely passes through.
var vague = words.SetOf("data value val ptr pointer mem obj object item str string arg user_data userdata result ret tmp this")

// maySpread reports whether the name of one variable suits its neighbour.
func (n *namer) maySpread(name string, from, to variableID) bool {
	a, b := &n.variables[from], &n.variables[to]
	switch {
	case name == "self":
		return b.kind == parameter && n.pointee(from) == n.pointee(to)
	case n.pointee(to) != nil && n.pointee(from) != n.pointee(to) && n.typeOf(from).Kind == ctype.Pointer && !n.areBothOwn(from, to):
		return false // a struct that is passed as a buffer, as a void * or as its first member
	case (n.typeOf(from).Kind == ctype.Pointer) != (n.typeOf(to).Kind == ctype.Pointer) && (n.isInteger(from) || n.isInteger(to)):
		return false
	}
	isKept := a.kind == parameter && b.kind == field || a.kind == field && b.kind == parameter
	return len(name) > 1 && (!vague[name] || isKept && n.typeOf(from) == n.typeOf(to))
}

// areBothOwn reports whether two variables point to inferred structs, which may be two views of one.
func (n *namer) areBothOwn(a, b variableID) bool {
	return n.pointee(a) != nil && n.pointee(a).isOwn && n.pointee(b).isOwn
}
