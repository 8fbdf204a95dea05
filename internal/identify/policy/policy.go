// Package policy holds the heuristics that decide which sketch nodes are one source type, and the
// Policy type that the heuristics of every stage are values of. The terms are those of package graph.
//
// To add one, write a Policy and its function in a file here, list it in the table in
// driver/policies.go, and give it an example in driver/testdata/policies.
package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/suggest"
)

// Policy is a heuristic that users can switch off.
type Policy struct {
	Name  string
	Doc   string // one sentence that says what it does
	Stage Stage
	Paper string // the part of the paper that describes it; empty if it is our own
	// PaperOnly leaves it out of the default set, where other policies do its job better.
	PaperOnly bool

	// Run is called once in each of Passes. A policy with no Run is a rule that other code of its
	// stage consults; its function follows it in its file.
	Run    func(*run)
	Passes pass
}

// Stage is the stage that a policy belongs to.
type Stage uint8

// The stages.
const (
	Identify Stage = iota
	Solve
	Lower
)

func (s Stage) String() string {
	return [...]string{Identify: "identify", Solve: "solve", Lower: "lower"}[s]
}

// Table lists all policies in the order of the run.
type Table []*Policy

// Set is the policies that are switched on.
type Set struct {
	ordered []*Policy
	on      map[*Policy]bool
}

// Has reports whether a policy is on.
func (s Set) Has(p *Policy) bool { return s.on[p] }

// Select reads a list such as "default,-arrays" or "paper,+calls". It starts from the default
// set, and applies each word in turn.
func (t Table) Select(list string) (Set, error) {
	on := t.namedSet("default")
	for _, word := range strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' }) {
		if set := t.namedSet(word); set != nil {
			on = set
			continue
		}
		p, err := t.signed(word)
		if err != nil {
			return Set{}, err
		}
		on[p] = word[0] == '+'
	}
	return Set{slices.DeleteFunc(slices.Clone(t), func(p *Policy) bool { return !on[p] }), on}, nil
}

// namedSet returns the set "default" or "paper", and nil for any other word.
func (t Table) namedSet(word string) map[*Policy]bool {
	if word != "default" && word != "paper" {
		return nil
	}
	on := map[*Policy]bool{}
	for _, p := range t {
		on[p] = word == "default" && !p.PaperOnly || word == "paper" && p.Paper != ""
	}
	return on
}

// signed finds the policy of +NAME or -NAME.
func (t Table) signed(word string) (*Policy, error) {
	if word[0] != '+' && word[0] != '-' {
		return nil, fmt.Errorf("%q is not default, paper, +NAME or -NAME", word)
	}
	var names []string
	for _, p := range t {
		if p.Name == word[1:] {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return nil, fmt.Errorf("there is no policy %q%s", word[1:], suggest.Hint(word[1:], names))
}
