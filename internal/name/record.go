package name

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// The weights of the evidence for the name of a struct.
const (
	ofTypeName  = 90
	ofLifecycle = 80
	ofPrefix    = 70
	ofVariables = 55
	ofFile      = 45
)

func (r *record) vote(name, evidence, text string, weight int) {
	if r != nil && r.isOwn && len(r.votes) < mostVotes && words.IsIdentifier(name) {
		r.votes = append(r.votes, vote{Suggestion: ctype.Suggestion{Name: name, Evidence: evidence, Text: text}, weight: weight})
	}
}

func (s *scope) readTypeName(subject clue.Subject, v vote) {
	var r *record
	if subject.Is != clue.Returned {
		r = s.pointee(s.resolve(subject))
	} else if a, ok := s.access(subject); ok { // an allocator's result has a type for each call
		_, t, _ := s.target(s.sketches.Terms[a.term])
		r = s.records[t]
	}
	r.vote(v.Name, v.Evidence, v.Text, ofTypeName)
}

// method is a function with a name, and the first struct that it takes a pointer to.
type method struct {
	name  string
	words []string
}

// nameRecords names the structs after their functions, their variables and their source file.
func (n *namer) nameRecords() {
	methods, files := map[*record][]method{}, map[*record]map[string]int{}
	n.prefixes = n.libraryPrefixes()
	for i := range n.procedures {
		p, name := &n.procedures[i], n.functionName(i)
		r := n.pointee(p.parameter(0))
		if name != "" {
			m := method{name, words.Split(name)}
			if n.readLifecycle(p, m); r != nil {
				methods[r] = append(methods[r], m)
			}
		}
		if r != nil && p.file != "" {
			if files[r] == nil {
				files[r] = map[string]int{}
			}
			files[r][p.file]++
		}
	}
	n.findCustomaryNames()
	for _, g := range n.Types.Globals {
		if !ctype.IsPlaceholder(g.Name) && !g.Literal && !strings.HasPrefix(g.Name, "_") {
			n.records[g.Type].vote(g.Name, byVariables, g.Name, ofFile)
		}
	}
	for _, r := range n.own {
		n.readPrefix(r, methods[r])
		if file, count, total := commonest(files[r]); count > 1 && 2*count > total {
			r.vote(file, string(clue.File), file, ofFile)
		}
		if v := r.customary; v != nil && len(v.Name) > 2 && v.Name != "self" && !vague[v.Name] {
			r.vote(v.Name, byVariables, v.Text, ofVariables)
		}
		if v := winner(r.votes); v != nil && v.weight >= leastWeight && !isContested(v, r.votes) && ctype.IsPlaceholder(r.Name) {
			r.chosen = v
		}
	}
}

// isContested reports whether a name has only a small share of the votes. A base that all sorts of
// constructors return, such as Python's object, is none of the things that they make.
func isContested(winner *vote, votes []vote) bool {
	const oneIn = 5
	agreeing := 0
	for _, v := range votes {
		if v.Name == winner.Name {
			agreeing++
		}
	}
	return oneIn*agreeing < len(votes)
}

// commonest returns the key with the highest count, the least of several, and the sum of all counts.
func commonest[K cmp.Ordered](counts map[K]int) (key K, count, total int) {
	for _, k := range slices.Sorted(maps.Keys(counts)) {
		if total += counts[k]; counts[k] > count {
			key, count = k, counts[k]
		}
	}
	return key, count, total
}

// libraryPrefixes returns the words that a good share of all functions begin with, such as png or sqlite3.
func (n *namer) libraryPrefixes() words.Set {
	const oneIn, fewest = 5, 8
	counts, total := map[string]int{}, 0
	for i := range n.procedures {
		if parts := words.Split(n.functionName(i)); len(parts) > 1 {
			counts[parts[0]]++
			total++
		}
	}
	prefixes := words.Set{}
	for word, count := range counts {
		if count >= fewest && count*oneIn >= total {
			prefixes[word] = true
		}
	}
	return prefixes
}

var (
	constructorVerbs = words.SetOf("new alloc calloc allocate create make")
	finderVerbs      = words.SetOf("get find lookup register add")
	destructorVerbs  = words.SetOf("free destroy delete unref release dispose")
)

// readLifecycle names the struct that a constructor or a search returns, or that a destructor takes,
// after the rest of the function's name.
//
//	void krb5_free_principal(krb5_context, krb5_principal);
func (n *namer) readLifecycle(p *procedure, m method) {
	const mostWords = 4
	verb := slices.IndexFunc(m.words, func(word string) bool {
		return constructorVerbs[word] || destructorVerbs[word] || finderVerbs[word]
	})
	if verb < 0 || len(m.words) > mostWords+1 {
		return
	}
	noun := slices.Delete(slices.Clone(m.words), verb, verb+1)
	hasOwnPrefix := verb > 1 || verb == 1 && !n.prefixes[m.words[0]]
	if hasOwnPrefix && verb < len(noun) { // list_free_all, or list_new_node
		return
	}
	switch word := m.words[verb]; {
	case finderVerbs[word]:
		if verb < len(noun) && !slices.ContainsFunc(noun, func(word string) bool { return words.Fillers[word] }) {
			n.pointee(p.result).vote(words.Join(noun), byFunctions, m.name, ofFile)
		}
	case constructorVerbs[word]:
		n.pointee(p.result).vote(words.Join(noun), byFunctions, m.name, ofLifecycle)
	case p.count <= 2:
		n.pointee(p.parameter(p.count-1)).vote(words.Join(noun), byFunctions, m.name, ofLifecycle)
	}
}

// readPrefix names a struct after the longest run of words that most of its functions begin with.
//
//	nl_cache_add, nl_cache_move, nl_cache_get_ops
func (n *namer) readPrefix(r *record, methods []method) {
	const mostWords = 4
	counts, examples := map[string]int{}, map[string]string{}
	best, longest := "", 0
	for _, m := range methods {
		verb := slices.IndexFunc(m.words, func(word string) bool { return words.Verbs[word] })
		last := min(len(m.words)-1, mostWords)
		if verb >= 0 {
			last = min(last, verb)
		}
		for length := 1; length <= last; length++ {
			prefix := words.Join(m.words[:length])
			if counts[prefix]++; counts[prefix] == 1 {
				examples[prefix] = m.name
			}
			isAttested := counts[prefix] > 1 || length == verb
			if isAttested && 2*counts[prefix] >= len(methods) && (length > longest || length == longest && counts[prefix] > counts[best]) {
				best, longest = prefix, length
			}
		}
	}
	const manyMethods = 8
	switch {
	case longest == 0:
	case !n.prefixes[best]:
		r.vote(best, byFunctions, examples[best], ofPrefix)
	case counts[best] >= manyMethods: // the library's handle
		r.vote(best, byFunctions, examples[best], ofFile)
	}
}

// findCustomaryNames finds the name that most of the named pointers to each struct have.
func (n *namer) findCustomaryNames() {
	counts, examples := map[*record]map[string]int{}, map[*record]map[string]*vote{}
	for id := range variableID(len(n.variables)) {
		v := &n.variables[id]
		r := n.pointee(id)
		if v.kind != parameter || r == nil {
			continue
		}
		if r.pointers++; v.chosen == nil || v.chosen.isSpread || vague[v.chosen.Name] {
			continue
		}
		if counts[r] == nil {
			counts[r], examples[r] = map[string]int{}, map[string]*vote{}
		}
		if counts[r][v.chosen.Name] += v.chosen.weight; examples[r][v.chosen.Name] == nil {
			examples[r][v.chosen.Name] = v.chosen
		}
	}
	for r := range counts {
		if name, weight, total := commonest(counts[r]); 2*weight > total && weight >= ofLifecycle {
			r.customary = examples[r][name]
		}
	}
}

// namePointers names a pointer after the other pointers to its struct, or else after the struct.
func (n *namer) namePointers() {
	const ofCustom, ofNoun, ofOwnNoun = 60, 45, 55
	n.findNouns()
	nameOf := func(id variableID, function string) *vote {
		switch r := n.pointee(id); {
		case r == nil:
		case r.customary != nil:
			v := &vote{Suggestion: r.customary.Suggestion, weight: ofCustom, stays: true}
			v.Evidence = byVariables
			return v
		case r.noun != "" && slices.ContainsFunc(words.Split(function), r.isCalled):
			return &vote{Suggestion: ctype.Suggestion{Name: r.noun, Evidence: byType, Text: n.recordName(r)}, weight: ofOwnNoun, stays: true}
		case r.noun != "" && r.isNounCommon:
			return &vote{Suggestion: ctype.Suggestion{Name: r.noun, Evidence: byType, Text: n.recordName(r)}, weight: ofNoun, stays: true}
		}
		return nil
	}
	// Two pointers of one kind have the names of their parts, such as src and dst, which nothing shows.
	counts := map[string]int{}
	var offers []*vote
	group := func(first, end variableID, function string, owner *record) {
		clear(counts)
		offers = offers[:0]
		for id := first; id < end; id++ {
			if offers = append(offers, nameOf(id, function)); offers[id-first] != nil {
				counts[offers[id-first].Name]++
			}
		}
		for i, v := range offers {
			id := first + variableID(i)
			if v != nil && counts[v.Name] == 1 && n.pointee(id) != owner && (owner == nil || v.Name != "self") {
				n.offer(id, v)
			}
		}
	}
	for i, p := range n.procedures {
		group(p.parameters, p.parameters+p.count, n.functionName(i), nil)
	}
	for _, r := range n.own {
		group(r.fields, r.fields+variableID(len(r.Fields)), "", r)
	}
}

// isCalled reports whether a word of a function's name refers to a record, as nlmsg does to one whose noun is msg.
func (r *record) isCalled(word string) bool { return strings.HasSuffix(word, r.noun) }

// findNouns gives each struct with a name its noun. If few of its functions have the noun in their
// names, the struct is probably several of the source's, and the noun suits only some pointers to it.
func (n *namer) findNouns() {
	type tally struct{ all, named, agreeing int }
	tallies := map[*record]tally{}
	for _, r := range n.own {
		r.noun = n.noun(n.recordName(r))
	}
	named := 0
	for i, p := range n.procedures {
		parts := words.Split(n.functionName(i))
		if len(parts) > 0 {
			named++
		}
		for id := p.parameters; id < p.parameters+p.count; id++ {
			r := n.pointee(id)
			if r == nil || r.noun == "" {
				continue
			}
			t := tallies[r]
			if t.all++; len(parts) > 0 {
				t.named++
			}
			if slices.ContainsFunc(parts, r.isCalled) {
				t.agreeing++
			}
			tallies[r] = t
		}
	}
	for _, r := range n.own {
		t := tallies[r]
		isInNames := 3*t.agreeing >= t.named && (t.named == 0 || 20*t.agreeing >= t.all)
		// A library's handle goes without saying, as the context does in krb5_parse_name(context, ...).
		isHandle := t.agreeing > 1 && 3*t.named >= named
		r.isNounCommon = r.Recovered || isInNames || isHandle
	}
}

// recordName returns the real or the suggested name of a record, or "".
func (n *namer) recordName(r *record) string {
	switch {
	case r.chosen != nil:
		return r.chosen.Name
	case ctype.IsPlaceholder(r.Name) || len(r.Name) > words.MaxName || strings.Contains(r.Name, "<"):
		return ""
	}
	return r.Name
}

// typeSuffixes end the names of types, and say nothing of the thing.
var typeSuffixes = words.SetOf("t s st struct rec")

// noun returns the last word of a struct's name, as a variable would be called, or "".
func (n *namer) noun(name string) string {
	const shortest = 3
	parts := words.Split(name)
	for len(parts) > 0 && typeSuffixes[parts[len(parts)-1]] {
		parts = parts[:len(parts)-1]
	}
	if len(parts) == 0 {
		return ""
	}
	word, longest := parts[len(parts)-1], 0
	for prefix := range n.prefixes { // nlmsg
		if len(parts) == 1 && strings.HasPrefix(word, prefix) {
			longest = max(longest, len(prefix))
		}
	}
	if word = word[longest:]; len(word) < shortest || !words.IsIdentifier(word) {
		return ""
	}
	return word
}
