// Package name names what the binary and the profiles leave unnamed. Parameters gives the plain
// names, and Suggest those that evidence suggests. The one change to a type is that an integer may
// become an enum of its size and sign.
//
//   - A variable is a parameter, a result, a field, a global or a local.
//   - A flow is a value that goes unchanged from one variable to another.
//   - A vote is one piece of evidence for a name. Its weight is about how often such evidence is right.
//
// The sub-packages are gather, which finds clues in the code before types are known; clue, which
// holds them; and words, which takes identifiers apart.
package name

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
	identified "github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/lower"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// namer holds the variables of one program, and what is known of their names.
type namer struct {
	*lower.Result
	graph       *identified.Graph
	constraints *constraint.Program

	variables  []variable // variable 0 is none
	procedures []procedure
	globals    []variableID // by the sketches' index
	byAddress  []*ctype.Global
	ofGlobal   map[*ctype.Global]variableID
	records    map[*ctype.Type]*record
	own        []*record                            // those that were inferred, in a fixed order
	slots      map[*identified.Signature]variableID // the first of each
	targets    []*ctype.Type                        // by layout
	containers map[identified.LayoutID]container

	sources, sinks *graph.Graph // of each variable, by the flows
	votes          map[variableID][]vote
	enums          []enumClue
	selections     []selectionClue
	prefixes       words.Set // of the names of many functions
	madeEnums      []*ctype.Type
	enumCount      int
	hasUnions      bool
}

// Suggest adds suggestions to the types that were lowered from a graph, which came from the constraints.
func Suggest(constraints *constraint.Program, g *identified.Graph, lowered *lower.Result, clues []clue.Clue) {
	n := &namer{Result: lowered, graph: g, constraints: constraints, votes: map[variableID][]vote{}}
	n.listVariables()
	n.findFlows()
	n.readClues(clues)
	n.nameFunctions()
	n.readAccessors()
	n.elect()
	n.spread()
	n.nameRecords()
	n.namePointers()
	n.nameRoles()
	n.spread()
	n.makeEnums()
	n.markSelections()
	n.publish()
}
