package gather

import (
	"cmp"
	"maps"
	"slices"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// enumeratorName returns the identifier that a string gives a number, or "" if it is a sentence or a format.
func enumeratorName(text string) string {
	const mostWords = 4
	if len(text) < 2 { // a code letter
		return ""
	} else if words.IsIdentifier(text) {
		return text
	}
	parts := words.Split(text)
	name := words.Join(parts)
	if strings.ContainsAny(text, "%\n=/") || len(parts) > mostWords || !words.IsIdentifier(name) {
		return ""
	}
	return name
}

// casesOf turns the strings of some numbers into cases. A string that several numbers share is a
// default, such as "unknown". It returns nil unless most of the other strings are names.
func casesOf(texts map[int64]string) (cases []clue.Case) {
	uses, own := map[string]int{}, 0
	for _, text := range texts {
		uses[text]++
	}
	for _, number := range slices.Sorted(maps.Keys(texts)) {
		if text := texts[number]; uses[text] == 1 && number != noCase {
			if own++; enumeratorName(text) != "" {
				cases = append(cases, clue.Case{Value: number, Name: enumeratorName(text)})
			}
		}
	}
	if len(cases) < fewestCases || 3*len(cases) < 2*own {
		return nil
	}
	return cases
}

func (f *function) addEnum(variable flow.Value, cases []clue.Case, how string, at uint64) {
	if cases != nil && f.work > 0 { // or else they are not all there
		f.work -= len(cases)
		f.add(clue.Clue{Subject: f.subject(variable), Kind: clue.Enumerators, Name: how, Cases: cases, Address: at})
	}
}

// readCaseNames finds the string that each case of a switch yields.
//
//	switch (state) { case IDLE: return "IDLE"; case BUSY: return "BUSY"; ... }
func (f *function) readCaseNames(c *choice) {
	const smallFunction = 8 // blocks; there a mere range check may guard a table of results
	if len(c.numbers) < fewestCases-1 || !c.isSwitch() && len(f.ranked) > smallFunction {
		return
	}
	// A string is returned, or is the value of a Phi. Those that cases pass to calls are mostly messages.
	const returned = flow.Undefined
	yielded := map[flow.Value]map[int64]string{}
	e := evaluator{function: f, variable: c.variable}
	note := func(as, v flow.Value) {
		if addr, known := e.value(v); known && f.p.textAt(addr) != "" {
			if yielded[as] == nil {
				yielded[as] = map[int64]string{}
			}
			yielded[as][e.number] = f.p.textAt(addr)
		}
	}
	for _, number := range append(slices.Clone(c.numbers), noCase) {
		e.follow(c.head, number, func(block int32) bool {
			if block != c.head && f.countCalls(block) > 0 {
				return false
			}
			if result := f.resultOf(block); result != flow.Undefined {
				note(returned, result)
			}
			return true
		})
		for _, choice := range e.chosen {
			note(choice.phi, choice.operand)
		}
	}
	var best []clue.Case
	for _, as := range slices.Sorted(maps.Keys(yielded)) {
		if cases := casesOf(yielded[as]); len(cases) > len(best) {
			best = cases
		}
	}
	f.addEnum(c.variable, best, clue.BySwitch, f.addressOf(f.Regions[c.head].End-1))
}

// resultOf returns the value that a block returns, or Undefined.
func (f *function) resultOf(block int32) flow.Value {
	r := &f.Regions[block]
	if len(r.Successors) > 0 || len(f.Results) != 1 {
		return flow.Undefined
	}
	if f.exits == nil {
		f.exits = slices.SortedFunc(slices.Values(f.Exits), func(a, b model.Exit) int { return cmp.Compare(a.Addr, b.Addr) })
	}
	if i := sort.Search(len(f.exits), func(i int) bool { return f.exits[i].Addr >= r.Addr }); i < len(f.exits) {
		return f.exits[i].In(f.Results[0].Loc)
	}
	return flow.Undefined
}
