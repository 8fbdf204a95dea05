package solve

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/solve/saturate"
)

// The first two are lower bounds and the others upper bounds. Saturation would also reason
// through a constant that is both, from the contradiction #A ⊑ #X.
var tags = []string{"#A", "#B", "#X", "#Y"}

// generator writes random constraints as text.
type generator struct {
	*rand.Rand
	strings.Builder
	// polar keeps to what code generation writes: loads are sources and stores are sinks.
	polar bool
	// levels gives each variable a depth of pointers and keeps to it, so that no shape is recursive.
	levels bool
}

const variablesPerLevel, deepestLevel = 3, 2

// operand is a derived type variable at a level of pointers.
func (g *generator) operand(level int, source bool, roots map[bool][]string) string {
	base := level + g.IntN(deepestLevel-level+1)
	if !g.levels {
		base = g.IntN(deepestLevel + 1)
		level = max(base-g.IntN(3), 0)
	}
	// The last access decides whether a path is a source; those before it are loads.
	rootIsSource, text := source || base > level, fmt.Sprintf("v%d_%d", base, g.IntN(variablesPerLevel))
	if formals := roots[rootIsSource]; len(formals) > 0 && g.IntN(2) == 0 {
		text = fmt.Sprintf(formals[g.IntN(len(formals))], base)
	}
	for depth := base; depth > level; depth-- {
		access := "load"
		if g.polar && depth == level+1 && !source || !g.polar && g.IntN(2) == 0 {
			access = "store"
		}
		text += fmt.Sprintf(".%s.σ8@%d", access, 8*g.IntN(2))
	}
	return text
}

func (g *generator) body(count int, roots map[bool][]string) {
	for range count {
		level := g.IntN(deepestLevel + 1)
		left, right := g.operand(level, true, roots), g.operand(level, false, roots)
		switch g.IntN(6) {
		case 0:
			left = tags[g.IntN(2)]
		case 1:
			right = tags[2+g.IntN(2)]
		}
		fmt.Fprintf(&g.Builder, "  %s ⊑ %s\n", left, right)
	}
}

// function writes a function that calls the one of the level below twice.
func (g *generator) function(level int, isMain bool) {
	name, roots := fmt.Sprint("f", level), map[bool][]string{}
	fmt.Fprintf(&g.Builder, "function %s\n", name)
	if level > 0 {
		fmt.Fprintf(&g.Builder, "  call c1 f%d\n  call c2 f%[1]d\n", level-1)
		roots = map[bool][]string{true: {"c1.out_%d", "c2.out_%d"}, false: {"c1.in_%d", "c2.in_%d"}}
	}
	if isMain {
		g.body(6+g.IntN(14), roots)
		return
	}
	roots[true], roots[false] = append(roots[true], name+".in_%d"), append(roots[false], name+".out_%d")
	g.body(4+g.IntN(8), roots)
}

// compare checks the bounds of the last procedure against saturation. It returns how many
// bounds both found.
func compare(t *testing.T, text string, exact, separate bool) (agreed int) {
	t.Helper()
	p, err := constraint.Parse(t.Context(), "random", []byte(text), parallel.Pool{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	last := len(p.Procedures) - 1
	oracle, err := saturate.New(t.Context(), p, last)
	if err != nil {
		t.Fatal(err)
	}
	solution, err := Solve(t.Context(), p, Options{Separate: separate}, parallel.Pool{Jobs: 1})
	if err != nil || len(solution.Warnings) > 0 {
		t.Fatalf("%v %v\n%s", err, solution.Warnings, text)
	}
	// Sketches keep one node for all the copies of a value, so ask the system for each term's own.
	s := solution.newSystem()
	s.load(solution.components.Of[last])
	s.solve()
	proc := p.Procedures[last]
	for id, term := range proc.Terms {
		if proc.Vars[term.Var].Kind != constraint.Local {
			continue
		}
		path, fact := saturate.Path{Base: constraint.TermID(id)}, s.nodes[s.root(s.first[0]+int32(id))]
		for _, name := range tags {
			atom, used := p.Lattice.Lookup(name)
			if !used {
				continue
			}
			for _, side := range []struct {
				name       string
				want, have bool
			}{
				{"above", oracle.Above(path, atom), slices.Contains(s.atoms(fact.lower), atom)},
				{"below", oracle.Below(path, atom), slices.Contains(s.atoms(fact.upper), atom)},
			} {
				if side.want && side.have {
					agreed++
				} else if side.want || side.have && exact && term.Parent == constraint.NoTerm {
					t.Fatalf("term %d of %s is %s %s: saturation says %v, propagation %v\n%s", id, proc.Vars[term.Var].Name, side.name, name, side.want, side.have, text)
				}
			}
		}
	}
	return agreed
}

func TestBoundsAgreeWithSaturation(t *testing.T) {
	for _, test := range []struct {
		name          string
		polar, levels bool
		depth         int // of the calls
	}{
		{"any constraints", false, true, 0},
		{"loads and stores", true, true, 0},
		{"calls", true, true, 1},
		{"calls of calls", true, true, 2},
		{"recursive shapes", false, false, 0},
		{"recursive shapes and calls", true, false, 1},
	} {
		t.Run(test.name, func(t *testing.T) {
			agreed := 0
			for seed := range uint64(400) {
				g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), polar: test.polar, levels: test.levels}
				g.WriteString("retyper-constraints 1\n")
				for level := range test.depth + 1 {
					g.function(level, level == test.depth)
				}
				text := strings.ReplaceAll(g.String(), "out_0", "out")
				// What a function only passes on is invariant, unless nothing is shared.
				agreed += compare(t, text, test.levels && test.depth < 2, false)
				compare(t, text, test.levels && test.depth < 2, true)
			}
			if agreed < 1000 {
				t.Errorf("only %d bounds were derived: the sets test too little", agreed)
			}
		})
	}
}
