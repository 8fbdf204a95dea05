// Package gather finds clues to names in the SSA form and the data of a binary. It runs before
// constraints are generated, and knows no types.
//
//   - A site is a constant string that a call passes.
//   - A position is one argument of one callee, with the sites of all its calls. What the strings
//     at a position have in common tells a program's own assertion and logging functions.
//   - A guard is a branch that decides whether a block runs.
package gather

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/parallel"
)

// Found is the clues of a program, whose procedures have no names yet.
type Found struct {
	Warnings []ctype.Warning

	byFunction [][]clue.Clue
	inData     []clue.Clue
}

// Clues lists the clues in a fixed order, given the name of each function by its index.
func (f *Found) Clues(nameOf func(function int) string) []clue.Clue {
	for i, list := range f.byFunction {
		for j := range list {
			list[j].Procedure = nameOf(i)
		}
	}
	return append(slices.Concat(f.byFunction...), f.inData...)
}

// Count returns the number of clues.
func (f *Found) Count() int {
	count := len(f.inData)
	for _, list := range f.byFunction {
		count += len(list)
	}
	return count
}

// program is what the work on all functions shares.
type program struct {
	*flow.Program
	sites      [][]site // by function
	positions  map[positionKey]*position
	symbols    map[string]bool // every name that the file defines or imports
	mentions   [][]mention     // by function
	mentioners map[string]int  // how many functions mention each name
	searches   [][]search      // by function
	references [][]uint64      // by function: the addresses in data that it holds
	referenced []uint64        // those, the symbols and the addresses in data, in ascending order
	keys       []uint64        // the words of data that point to strings, in ascending order
	Found
}

// Gather finds the clues of a program.
func Gather(ctx context.Context, code *flow.Program, pool parallel.Pool) (*Found, error) {
	n := len(code.Functions)
	p := &program{Program: code, sites: make([][]site, n), searches: make([][]search, n), references: make([][]uint64, n),
		Found: Found{byFunction: make([][]clue.Clue, n)}}
	failures := make([]error, n)
	workers := parallel.PerWorker[function](pool)
	each := func(work func(*function)) error {
		return pool.Each(ctx, "clues", n, func(worker, i int) {
			f := workers[worker]
			f.start(p, code.Functions[i])
			// Names are a courtesy: a function that breaks the search for them still gets its types.
			failures[i] = cmp.Or(failures[i], parallel.Try(func() { work(f) }))
		})
	}
	if err := each((*function).survey); err != nil {
		return nil, err
	}
	p.listSymbols()
	p.classifyPositions()
	p.findMentions()
	p.readTables()
	if err := each((*function).findClues); err != nil {
		return nil, err
	}
	p.findRuntimeNeighbours()
	for i, failure := range failures {
		if failure != nil {
			p.Found.Warnings = append(p.Found.Warnings, ctype.Warning{Address: p.Address(p.Functions[i]), Message: "no names: " + failure.Error()})
		}
	}
	found := p.Found // a copy, so that the rest can be freed
	return &found, nil
}

// survey lists what the search in other functions needs to know of this one.
func (f *function) survey() {
	f.findSites()
	f.p.searches[f.Index] = f.findSearches()
	for i := range f.Nodes {
		n := &f.Nodes[i]
		isAbsoluteAccess := n.Op == ir.Load && !f.p.Image.Relocatable && f.p.IsAbsolute(n.Imm)
		if f.isAddress(n) && n.Need != 0 || isAbsoluteAccess {
			f.p.references[f.Index] = append(f.p.references[f.Index], f.p.Wrap(n.Imm))
		}
	}
}

// nextReference returns the lowest address above addr that code or data holds, or that a symbol names. A table ends there at the latest.
func (p *program) nextReference(addr uint64) uint64 {
	if i, _ := slices.BinarySearch(p.referenced, addr+1); i < len(p.referenced) {
		return p.referenced[i]
	}
	return math.MaxUint64
}

func (p *program) listSymbols() {
	p.symbols = make(map[string]bool, len(p.Image.Symbols)+len(p.Imports))
	for _, s := range p.Image.Symbols {
		p.symbols[s.Name] = true
	}
	for _, f := range p.Imports {
		p.symbols[f.Symbol] = true
	}
}

func (f *function) findClues() {
	if len(f.Regions) == 0 || f.Origin.Library != "" { // it was skipped, or has its names
		return
	}
	for i := range f.p.sites[f.Index] {
		s := &f.p.sites[f.Index][i]
		switch {
		case f.readTypeName(s):
		case s.position.holdsAssertions:
			f.readAssertion(s)
		case s.position.holdsKeys:
			f.readKey(s)
		case s.position.holdsFiles:
			f.readFile(s)
		default:
			f.readFormat(s)
		}
	}
	f.findRuntime()
	f.nameItself()
	f.findUses()
	f.readChoices()
	f.readSearches()
}
