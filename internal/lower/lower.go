// Package lower chooses the C type of each place and layout (the paper's section 4.3). It merges
// nothing: which places are one type is settled by then. The terms are those of identify/graph.
//
// A member is a field of a layout that has won its bytes from the fields that overlap it.
// The exported policies are the guesses that lowering makes, for the table in the driver.
package lower

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// Result is the C types of a program. Parameters that nothing declares have no names yet.
type Result struct {
	Types     *ctype.Program
	Functions []*ctype.Function // by procedure; nil for one that is not reported
	Declared  []bool            // by procedure: a profile gives its type
	Targets   []*ctype.Type     // by layout: what a pointer to it points to, or nil
}

type lowerer struct {
	*graph.Graph
	policies    policy.Set
	userGlobals map[string]bool
	userStructs map[string]*ctype.Type // those with fields

	numberGuessers
	memberGuessers
	isMeant    *guess.Guesser[result]
	isExact    [len(exactQuestions)]*guess.Guesser[outcome]
	outcome    outcome
	views      []graph.View
	resultUses []resultUse // by procedure
	isStruct   *guess.Guesser[pointee]
	candidate  candidate
	habits     habits
	number     number     // what is being asked about
	margin     guess.Odds // of the closest guess behind the type that is being made

	void       *ctype.Type
	scalars    map[scalarKey]*ctype.Type
	pointers   map[pointerKey]*ctype.Type
	callbacks  map[graph.PlaceID]*ctype.Type
	beginnings map[beginningKey]*ctype.Type
	vtables    map[graph.ClassID]*ctype.Type

	referrers []referrers   // by layout
	forms     []form        // by layout
	targets   []*ctype.Type // by layout
	states    []state       // by layout
	unfilled  []graph.LayoutID
	records   int // that have been given a name
	nesting   int // of the structs being filled
}

// Lower returns the C types of a graph.
func Lower(g *graph.Graph, policies policy.Set) (*Result, error) {
	l := &lowerer{Graph: g, policies: policies, void: &ctype.Type{Kind: ctype.Void},
		scalars: map[scalarKey]*ctype.Type{}, pointers: map[pointerKey]*ctype.Type{},
		beginnings: map[beginningKey]*ctype.Type{}, callbacks: map[graph.PlaceID]*ctype.Type{}, vtables: map[graph.ClassID]*ctype.Type{},
		forms: make([]form, g.NumLayouts()), targets: make([]*ctype.Type, g.NumLayouts()), states: make([]state, g.NumLayouts())}
	l.memberGuessers, l.isStruct = newMemberGuessers(g.Guesses), structQuestion.In(g.Guesses)
	l.isMeant, l.isExact = resultQuestion.In(g.Guesses), newExactGuessers(g.Guesses)
	l.referrers, l.resultUses = findReferrers(g), findResultUses(g)
	l.numberGuessers, l.habits = newNumberGuessers(g.Guesses), findHabits(g)
	l.listUserDeclarations()
	functions := make([]*ctype.Function, len(g.Procedures))
	g.Scan(len(l.forms), func(id int) { l.forms[id] = l.formOf(graph.LayoutID(id)) })
	g.Scan(len(functions), func(i int) { functions[i] = l.outline(i) })
	if err := g.Err(); err != nil {
		return nil, err
	}

	handles := l.findHandles()
	out := &ctype.Program{Target: g.Sketches.Target}
	out.Target.PointerSize = int(g.Word)
	isDeclared := make([]bool, len(functions))
	for i, f := range functions {
		if f == nil {
			continue
		}
		isDeclared[i] = l.addTypes(i, f)
		if proc := &g.Sketches.Procedures[i]; proc.Kind == constraint.Defined || proc.Library != "" {
			out.Functions = append(out.Functions, f)
		} else {
			out.Imports = append(out.Imports, f)
		}
	}
	for i := range g.Globals {
		if global := l.global(i); global != nil {
			out.Globals = append(out.Globals, global)
		}
	}
	l.addClasses(out)
	l.addDerivedStructs(out)
	for i := 0; i < len(l.unfilled); i++ {
		l.fill(l.unfilled[i])
	}
	l.replaceHandles(out, handles)
	return &Result{out, functions, isDeclared, l.targets}, g.Err()
}

// listUserDeclarations finds what the user's profiles declare. That is law, whereas a built-in
// declaration of the same name may be chance.
func (l *lowerer) listUserDeclarations() {
	declared := l.Profile.Declared()
	l.userGlobals, l.userStructs = map[string]bool{}, map[string]*ctype.Type{}
	for _, g := range declared.Globals {
		l.userGlobals[g.Name] = true
	}
	for _, t := range link.Reached(declared) {
		if t.Kind == ctype.Struct && t.Name != "" && !link.Opaque(t) {
			l.userStructs[t.Name] = t
		}
	}
}

func (l *lowerer) uses(p *policy.Policy) bool { return l.policies.Has(p) }
