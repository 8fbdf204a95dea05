package gather

import (
	"strings"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// readFormat names the arguments of a format string after the words before their conversions.
//
//	log("giving up, retries=%d", conn->retries);
func (f *function) readFormat(s *site) {
	passed := s.call.Passed
	isFormat := s.from == unknownBlock && s.argument+1 < len(passed) && passed[s.argument+1].Format != nil && passed[s.argument].Format == nil
	if !isFormat {
		return
	}
	before := textsBeforeConversions(s.text)
	for _, a := range passed[s.argument+1:] {
		if a.Format == nil || a.Of < 0 || int(a.Of) >= len(before) {
			continue
		}
		if name, kind := label(before[a.Of]); name != "" {
			f.name(a.Value, kind, name, s)
		}
	}
}

// textsBeforeConversions returns, for each argument of a format, the text since the last conversion.
func textsBeforeConversions(format string) (texts []string) {
	for {
		before, rest, found := strings.Cut(format, "%")
		conversion := strings.TrimLeft(rest, "-+ #'0123456789.*hlLqjztI")
		if !found || conversion == "" {
			return texts
		}
		if format = conversion[1:]; conversion[0] == '%' || conversion[0] == 'm' {
			continue
		}
		for range strings.Count(rest[:len(rest)-len(conversion)], "*") {
			texts = append(texts, "")
		}
		texts = append(texts, before)
	}
}

// label returns the name that a text gives to what follows it, or "".
func label(text string) (string, clue.Kind) {
	const shortest = 2
	text = strings.TrimRight(strings.TrimSuffix(text, "0x"), " \t'\"`[(<#")
	head := strings.TrimRight(text, "=: \t'\"")
	name := words.Trailing(head)
	kind, sentence := clue.Phrase, strings.TrimRight(head[:len(head)-len(name)], " \t")
	// After a sentence, a colon introduces a reason: "cannot open socket: %s".
	startsItem := words.Trailing(sentence) == ""
	if marks := text[len(head):]; strings.Contains(marks, "=") || strings.Contains(marks, ":") && startsItem {
		kind = clue.Label
	} else if strings.Contains(marks, ":") {
		return "", kind
	}
	if kind == clue.Phrase || words.IsConstant(name) || len(words.Split(name)) == 1 {
		name = strings.ToLower(name)
	}
	isVerb := kind == clue.Phrase && (strings.HasSuffix(name, "ed") || strings.HasSuffix(name, "ing") && name != "string")
	if len(name) < shortest || !words.IsIdentifier(name) || isVerb || words.Fillers[name] {
		return "", kind
	}
	return name, kind
}

// keyName returns the identifier that the key of a setting stands for, or "" if text is no key.
func keyName(text string) string {
	const shortest = 2
	name := strings.ReplaceAll(strings.ReplaceAll(strings.TrimLeft(text, "-"), "-", "_"), ".", "_")
	if len(name) < shortest || !words.IsIdentifier(name) {
		return ""
	}
	if words.IsConstant(name) {
		return strings.ToLower(name)
	}
	return name
}

// readKey names what a call pairs with a key: the argument after it, or else the place where the result is kept.
//
//	put_int(out, "retries", conn->retries);
//	conn->retries = get_int(config, "retries");
func (f *function) readKey(s *site) {
	name, c := keyName(s.text), s.call
	if name == "" || s.from != unknownBlock || s.position.holdsOwnNames {
		return
	}
	if store := f.storeOfResult(c); store != flow.Undefined {
		f.add(clue.Clue{Subject: f.access(store), Kind: clue.Key, Name: name, Text: s.text, Address: f.addressOf(c.Node)})
	} else if s.argument+2 == len(c.Passed) && !c.Callee.Variadic && f.Nodes[f.origin(c.Passed[s.argument+1].Value)].Op == ir.Load {
		f.name(c.Passed[s.argument+1].Value, clue.Key, name, s)
	}
}

// storeOfResult returns the store that soon puts the result of a call in memory, if there is one.
func (f *function) storeOfResult(c *flow.Call) flow.Value {
	const soon = 16 // operations
	for v := c.Node + 1; v < min(c.Node+soon, flow.Value(len(f.Nodes))); v++ {
		if n := &f.Nodes[v]; n.Op == ir.Store {
			if stored := &f.Nodes[f.origin(n.C)]; stored.Op == flow.Result && stored.A == c.Node {
				return v
			}
		}
	}
	return flow.Undefined
}
