package gather

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// mention is a string that may name the function that passes it. If a function is inlined, its
// mentions end up in its callers.
type mention struct {
	name  string
	site  *site
	habit *habit
}

// habit is one way in which a program may mention its functions: at some position, or in some form of message.
type habit struct {
	kind            clue.Kind
	isKnown         bool // a library's assertion function does this
	agree, disagree int  // of the mentions in functions with a symbol
	pairs           int  // of a function and a name
	functions       int
	names           map[string]bool
	inLogs          int // the pairs whose call looks like one that logs
	latest          *flow.Function
}

// holds reports whether the strings of a habit are indeed the names of functions. Symbols show
// that best. Without them, functions and names must be nearly one to one.
func (h *habit) holds() bool {
	switch {
	case h.isKnown:
		return true
	case h.agree+h.disagree >= fewestSites:
		return 3*h.agree >= h.disagree
	case h.disagree > h.agree:
		return false
	case h.kind == clue.Message:
		return len(h.names) >= fewestSites
	}
	isOneToOne := 3*h.functions >= 2*h.pairs && 3*len(h.names) >= 2*h.pairs
	return h.functions >= fewestSites && isOneToOne && 3*h.inLogs >= 2*h.pairs
}

// functionArguments gives the argument that holds __func__, for the libraries' assertion functions.
var functionArguments = map[string]int{
	"__assert_fail": 3, "__assert_perror_fail": 3, "__assert_rtn": 0, "__assert_func": 2, "__assert2": 2, "__assert": 0,
	"g_assertion_message": 3, "g_assertion_message_expr": 3, "g_return_if_fail_warning": 1, "g_warn_message": 3,
}

// findMentions lists the strings by which functions name themselves.
func (p *program) findMentions() {
	p.mentions, p.mentioners = make([][]mention, len(p.sites)), map[string]int{}
	habits := map[any]*habit{}
	type pair struct {
		name  string
		habit *habit
	}
	for i, sites := range p.sites {
		var seen map[pair]bool
		for j := range sites {
			s := &sites[j]
			name, key := p.mentionIn(s)
			if name == "" {
				continue
			}
			h := habits[key]
			if h == nil {
				h = newHabit(s, key == any(s.position))
				habits[key] = h
			}
			if seen == nil {
				seen = map[pair]bool{}
			}
			if p.mentions[i] = append(p.mentions[i], mention{name, s, h}); !seen[pair{name, h}] {
				seen[pair{name, h}] = true
				if h.count(p.Functions[i], name); isInLog(sites, j) {
					h.inLogs++
				}
			}
		}
	}
	for i := range p.mentions {
		p.mentions[i] = slices.DeleteFunc(p.mentions[i], func(m mention) bool { return !m.habit.holds() })
		names := map[string]bool{}
		for _, m := range p.mentions[i] {
			if m.site.position.holdsOwnNames = m.site.position.holdsOwnNames || m.habit.kind == clue.OwnName; !names[m.name] {
				names[m.name] = true
				p.mentioners[m.name]++
			}
		}
	}
}

// isInLog reports whether a site's call also passes the name of a source file, or else is like
// printf and passes what looks more like an identifier than a word.
func isInLog(sites []site, i int) bool {
	const near = 3
	for _, other := range sites[max(0, i-near):min(len(sites), i+near+1)] {
		if other.call == sites[i].call && other.position.holdsFiles {
			return true
		}
	}
	return sites[i].call.Callee.Variadic && strings.ContainsAny(sites[i].text, "_:")
}

func newHabit(s *site, isPosition bool) *habit {
	h := &habit{kind: clue.Message, names: map[string]bool{}}
	if isPosition {
		argument, isKnown := functionArguments[s.call.Callee.Symbol]
		h.kind, h.isKnown = clue.OwnName, isKnown && argument == s.argument
	}
	return h
}

func (h *habit) count(f *flow.Function, name string) {
	h.pairs++
	h.names[name] = true
	if h.latest != f {
		h.latest, h.functions = f, h.functions+1
	}
	switch {
	case f.Symbol == "":
	case f.Symbol == name || unqualified(qualifiedName(cxx.Demangle(f.Symbol))) == unqualified(name):
		h.agree++
	default:
		h.disagree++
	}
}

// mentionIn returns the function that a site may name, and a key for the way in which it does.
func (p *program) mentionIn(s *site) (name string, habit any) {
	c := s.call
	if c.Callee == nil || s.position.holdsAssertions || s.position.holdsFiles {
		return "", nil
	}
	_, isAssertion := functionArguments[c.Callee.Symbol]
	mayLog := c.Callee.Known == nil || isAssertion || s.argument >= len(c.Callee.Params) || strings.Contains(c.Callee.Symbol, "debug")
	if name = qualifiedName(s.text); name != "" && mayLog && !words.IsConstant(name) && (isAssertion || p.Import(name) == nil) {
		return name, s.position
	}
	name, form := nameInMessage(s.text)
	if name == "" || p.Import(name) != nil {
		return "", nil
	}
	return name, form
}

// qualifiedName returns the name in the value of __func__ or __PRETTY_FUNCTION__, or "" if text is neither.
func qualifiedName(text string) string {
	if head, _, found := strings.Cut(text, "("); found && strings.Contains(head, "::") && !strings.Contains(text, "%") {
		text = head[strings.LastIndexAny(head, " *&")+1:]
	}
	for part := range strings.SplitSeq(text, "::") {
		if !words.IsIdentifier(part) {
			return ""
		}
	}
	return text
}

func unqualified(name string) string { return name[strings.LastIndex(name, ":")+1:] }

// nameInMessage returns what looks like a function's name at the start or the end of a message, and the form of the message.
func nameInMessage(text string) (name, form string) {
	isFunction := func(name string) bool {
		return words.IsIdentifier(name) && !words.IsConstant(name) && len(words.Split(name)) > 1
	}
	if name = words.Leading(text); isFunction(name) {
		switch rest := text[len(name):]; {
		case strings.HasPrefix(rest, ": "):
			return name, "f: text"
		case strings.HasPrefix(rest, "():"), strings.HasPrefix(rest, "()/"), strings.HasPrefix(rest, "() -"):
			return name, "f(): text"
		}
	}
	text = strings.TrimRight(text, "().\n")
	if name = words.Trailing(text); isFunction(name) && strings.HasSuffix(text[:len(text)-len(name)], " in ") {
		return name, "text in f"
	}
	return "", ""
}

// nameItself picks the function's own name from its mentions. A name that a symbol has, or that
// several functions mention, is that of an inlined callee.
func (f *function) nameItself() {
	var own []mention
	for _, m := range f.p.mentions[f.Index] {
		if f.p.mentioners[m.name] == 1 && !f.p.symbols[m.name] {
			own = append(own, m)
		}
	}
	if f.Symbol != "" || len(own) == 0 || slices.ContainsFunc(own, func(m mention) bool { return m.name != own[0].name }) {
		return
	}
	// A callee with one caller is inlined too. Its mentions lie deep within a larger function.
	const smallFunction, blocksPerMention = 10, 6
	f.buildGraph()
	if len(f.ranked) <= max(smallFunction, blocksPerMention*len(own)) || slices.ContainsFunc(own[:min(len(own), smallFunction)], f.comesEarly) {
		s := own[0].site
		f.add(clue.Clue{Subject: clue.Subject{Is: clue.Function}, Kind: own[0].habit.kind, Name: own[0].name, Text: s.text, Address: f.addressOf(s.call.Node)})
	}
}

// comesEarly reports whether little happens between the entry and a mention.
func (f *function) comesEarly(m mention) bool {
	const mostBlocks, mostCalls = 3, 2
	calls := 0
	for block, depth := f.blockOf(m.site), 0; block != 0; depth++ {
		block = f.Regions[block].Dominator
		if calls += f.countCalls(block); depth == mostBlocks || calls > mostCalls {
			return false
		}
	}
	return true
}
