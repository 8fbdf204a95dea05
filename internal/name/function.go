package name

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// functionWeights gives the weight of each kind of clue to the name of a function.
var functionWeights = map[clue.Kind]int{clue.Runtime: 100, clue.OwnName: 95, clue.Message: 90, clue.Table: 85}

func (s *scope) readFunctionClue(c *clue.Clue, v vote) {
	p, f := &s.procedures[s.index], s.Functions[s.index]
	if f == nil {
		return
	}
	if c.Kind == clue.Runtime && f.Library == "" {
		f.Library = ctype.CRuntime
	}
	v.Name, v.weight = strings.ReplaceAll(v.Name, "::", "__"), functionWeights[c.Kind]
	switch {
	case !words.IsIdentifier(v.Name):
	case c.Kind == clue.TableKey && f.TableKey == "":
		f.TableKey = c.Text
	case c.Kind == clue.File && p.file == "":
		p.file = c.Name
	case v.weight > 0 && (p.name == nil || p.name.weight < v.weight):
		p.name = &v
	}
}

// nameFunctions suggests the names that only one function lays claim to.
func (n *namer) nameFunctions() {
	claims := map[string]int{}
	for i, f := range n.Functions {
		if f != nil {
			claims[f.Suggested.Or(f.Name)]++
		}
		if v := n.procedures[i].name; v != nil {
			claims[v.Name]++
		}
	}
	for i, f := range n.Functions {
		if v := n.procedures[i].name; v != nil && claims[v.Name] == 1 && f.Suggested == nil && ctype.IsPlaceholder(f.Name) {
			f.Suggested = &v.Suggestion
		}
	}
}

// functionName returns the name by which a person would know a function of the program's own, or "".
func (n *namer) functionName(index int) string {
	f := n.Functions[index]
	if f == nil || n.Declared[index] || f.Library != "" || n.graph.Sketches.Procedures[index].Copied {
		return ""
	}
	name := f.Suggested.Or(f.Name)
	if f.Demangled != "" {
		name, _, _ = strings.Cut(f.Demangled, "(")
		name = name[strings.LastIndexByte(name, ':')+1:]
	}
	if ctype.IsPlaceholder(name) || !words.IsIdentifier(name) {
		return ""
	}
	return name
}

// readAccessors names what a function gets or sets after the rest of its name.
//
//	void conn_set_timeout(struct conn *c, int timeout) { c->timeout = timeout; }
func (n *namer) readAccessors() {
	const ofSetter, ofGetter, ofKey = 70, 75, 60
	for i := range n.procedures {
		name, p := n.functionName(i), &n.procedures[i]
		verb, rest := accessorVerb(words.Split(name))
		if last := len(rest) - 1; last > 0 && (rest[last] == "ref" || rest[last] == "ptr") { // how it is returned
			rest = rest[:last]
		}
		if !words.IsIdentifier(words.Join(rest)) {
			continue
		}
		cast := func(id variableID, parts []string, weight int) {
			n.vote(id, vote{Suggestion: ctype.Suggestion{Name: words.Join(parts), Evidence: byAccessor, Text: name, Address: n.Functions[i].Address}, weight: weight})
		}
		value := n.soleValue(p)
		switch by := slices.Index(rest, "by"); {
		case by >= 0 && by+1 < len(rest) && words.IsIdentifier(rest[by+1]): // find_user_by_name
			cast(value, rest[by+1:], ofKey)
		case verb == "set" && value != 0:
			cast(value, rest, ofSetter)
		case verb == "get" || verb == "is" || verb == "has":
			if from := n.sources.From(p.result); len(from) == 1 && n.variables[from[0]].kind != parameter {
				cast(from[0], rest, ofGetter)
			}
			if verb == "get" && n.pointee(p.result) == nil { // a struct has better sources of names
				cast(p.result, rest, ofKey)
			}
		}
	}
}

// accessorVerb finds get, set or the like in the words of a name, and returns it and the words after it.
func accessorVerb(parts []string) (verb string, rest []string) {
	const shortestNoun = 3
	for i, word := range parts {
		switch {
		case word == "get" || word == "set" || word == "is" || word == "has":
			return word, parts[i+1:]
		case word == "by":
			return word, parts[i:]
		case i > 0 && len(word) >= len("get")+shortestNoun && (word[:3] == "get" || word[:3] == "set") && !strings.HasPrefix(word, "sett"):
			return word[:3], slices.Concat([]string{word[3:]}, parts[i+1:]) // lua_setlevel
		}
	}
	return "", nil
}

// soleValue returns the last parameter, if all before it are pointers to structs and it is not the only one.
func (n *namer) soleValue(p *procedure) variableID {
	const mostParameters = 3
	last := p.parameter(p.count - 1)
	if p.count > mostParameters || p.count == 1 && n.pointee(last) != nil {
		return 0
	}
	for id := p.parameters; id < last; id++ {
		if isBytes := n.pointsTo(id, ctype.Char) || n.pointsTo(id, ctype.Void) && n.typeOf(id).Const; isBytes || n.typeOf(id).Kind != ctype.Pointer {
			return 0
		}
	}
	return last
}
