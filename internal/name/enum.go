package name

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// enumClue says that the values of a variable have names.
type enumClue struct {
	variable  variableID
	procedure int
	*clue.Clue
}

// enum is a set of named values, and the variables that hold them.
type enum struct {
	first   enumClue
	cases   []clue.Case
	holders []variableID
}

// makeEnums gives each enum to the integers whose values flow to where they are named.
func (n *namer) makeEnums() {
	var list []*enum
	byCases, owners := map[string]*enum{}, map[variableID]*enum{}
	for _, c := range n.enums {
		cases := slices.DeleteFunc(slices.Clone(c.Cases), func(c clue.Case) bool { return !words.IsIdentifier(c.Name) })
		if !n.isInteger(c.variable) || len(cases) == 0 {
			continue
		}
		var key strings.Builder
		for _, c := range cases {
			key.WriteString(c.Name + "=" + strconv.FormatInt(c.Value, 10) + ",")
		}
		if byCases[key.String()] == nil {
			byCases[key.String()] = &enum{first: c, cases: cases}
			list = append(list, byCases[key.String()])
		}
		byCases[key.String()].claim(c.variable, owners)
	}
	for _, e := range list {
		n.spreadEnum(e, owners)
	}
	for _, e := range list {
		e.holders = slices.DeleteFunc(e.holders, func(id variableID) bool { return owners[id] != e || !n.mayBeEnum(id) })
		n.applyEnum(e)
	}
}

// claim adds a variable to the holders. Of two enums that name its values, the one with more names wins.
func (e *enum) claim(id variableID, owners map[variableID]*enum) {
	if other := owners[id]; other == nil || len(other.cases) < len(e.cases) {
		owners[id], e.holders = e, append(e.holders, id)
	}
}

// spreadEnum goes to the sources of each holder, and to the sinks that get nothing else.
func (n *namer) spreadEnum(e *enum, owners map[variableID]*enum) {
	const mostHolders, mostNeighbours = 1 << 10, 32
	// share returns how many of some variables hold the enum, in hundredths.
	share := func(list []variableID) int {
		held := 0
		for _, id := range list[:min(len(list), mostNeighbours)] {
			if owners[id] == e {
				held++
			}
		}
		return 100 * held / max(len(list), 1)
	}
	isFree := func(id variableID) bool { return owners[id] == nil && n.isInteger(id) }
	for i := 0; i < min(len(e.holders), mostHolders); i++ {
		id := e.holders[i]
		if owners[id] != e {
			continue
		}
		for _, from := range n.sources.From(id) {
			// A number such as argc may go to all sorts of places. What is stored keeps one meaning.
			isStored := n.variables[from].kind == field || n.variables[from].kind == global
			if isFree(from) && (isStored || share(n.sinks.From(from)) >= 50) {
				e.claim(from, owners)
			}
		}
		for _, to := range n.sinks.From(id) {
			sources := n.sources.From(to)
			if v := &n.variables[to]; isFree(to) && v.isOwn && share(sources) == 100 && (v.kind == field || int(v.unknown) <= len(sources)) {
				e.claim(to, owners)
			}
		}
	}
}

// mayBeEnum reports whether the type of a variable is a plain integer that inference chose.
func (n *namer) mayBeEnum(id variableID) bool {
	v := &n.variables[id]
	return v.isOwn && (*v.typ).Kind == ctype.Int && len((*v.typ).Tags) == 0 && v.uses&(incremented|bounds) == 0
}

// applyEnum makes the type, and gives it to the holders that have its size and its sign. Those are
// the commonest among them, since C has one of each for an enum.
func (n *namer) applyEnum(e *enum) {
	type shape struct {
		size     int64
		unsigned bool
	}
	shapeOf := func(id variableID) shape { return shape{n.typeOf(id).Size, n.typeOf(id).Sign == ctype.Unsigned} }
	counts, best := map[shape]int{}, variableID(0)
	for _, id := range e.holders {
		if counts[shapeOf(id)]++; best == 0 || counts[shapeOf(id)] > counts[shapeOf(best)] {
			best = id
		}
	}
	if best == 0 {
		return
	}
	t := &ctype.Type{Kind: ctype.Enum, Name: n.nextEnumName(), Size: n.typeOf(best).Size, Sign: n.typeOf(best).Sign, Recovered: true}
	for _, c := range e.cases {
		if bits := 8 * t.Size; bits >= 64 || c.Value >= -1<<(bits-1) && c.Value < 1<<bits {
			t.Enumerators = append(t.Enumerators, ctype.Enumerator{Name: c.Name, Value: c.Value})
		}
	}
	t.Suggested = &ctype.Suggestion{Name: n.enumName(e), Evidence: e.first.Name, Text: e.cases[0].Name, Address: e.first.Address}
	wanted, own := shapeOf(best), &vote{Suggestion: *t.Suggested, weight: kindRole.weight + 1}
	own.Evidence, own.Text = byType, t.Suggested.Name
	for _, id := range e.holders {
		if shapeOf(id) == wanted {
			if *n.variables[id].typ = t; own.Name != "" {
				n.offer(id, own)
			}
		}
	}
	n.madeEnums = append(n.madeEnums, t)
}

// nextEnumName returns a number that no enum has. An earlier result may be among the profiles.
func (n *namer) nextEnumName() string {
	for {
		n.enumCount++
		if name := "enum_" + strconv.Itoa(n.enumCount); n.graph.Profile.Type("enum "+name) == nil {
			return name
		}
	}
}

// enumName returns the words that all enumerators begin with, or else those of the function that
// names them, or else the best name of a holder. It returns "" if there are none.
func (n *namer) enumName(e *enum) string {
	const shortest = 2
	prefix := words.Split(e.cases[0].Name)
	for _, c := range e.cases {
		parts, shared := words.Split(c.Name), 0
		for shared < min(len(prefix), len(parts)-1) && parts[shared] == prefix[shared] {
			shared++
		}
		prefix = prefix[:shared]
	}
	var votes []vote
	for _, id := range e.holders[:min(len(e.holders), mostVotes)] {
		if v := n.variables[id].chosen; v != nil && v.Evidence != byRole && len(v.Name) > shortest && v.Name != "self" && !vague[v.Name] {
			votes = append(votes, *v)
		}
	}
	switch name := n.namedBy(n.functionName(e.first.procedure)); {
	case len(words.Join(prefix)) >= shortest:
		return words.Join(prefix)
	case words.IsIdentifier(name):
		return name
	case len(votes) > 0:
		return winner(votes).Name
	}
	return ""
}

var namingFunction = regexp.MustCompile(`^(.+?)(?:_?2|_to_|_)(?:str|string|name|text)$`)

// namedBy returns what a function such as nl_af2str or state_get_name gives the names of, or "".
func (n *namer) namedBy(function string) string {
	match := namingFunction.FindStringSubmatch(words.Join(words.Split(function)))
	if match == nil {
		return ""
	}
	parts := slices.DeleteFunc(words.Split(match[1]), func(word string) bool { return words.Verbs[word] })
	if len(parts) > 0 && n.prefixes[parts[0]] {
		parts = parts[1:]
	}
	return words.Join(parts)
}
