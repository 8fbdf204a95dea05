package solve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
)

// printedStates is how much of the shared part of each argument a printed scheme spells out,
// beyond the labels that the procedure itself uses.
const printedStates = 32

// Printer spells type schemes.
type Printer struct {
	system  *system
	loaded  int32
	spelled map[side]string
}

// side is a bound as an upper or a lower one.
type side struct {
	Bound
	upper bool
}

// NewPrinter returns a printer for the schemes of a solution.
func (s *Solution) NewPrinter() *Printer { return &Printer{s.newSystem(), -1, map[side]string{}} }

// Scheme returns the constraints of a procedure's scheme in the paper's notation, with the
// procedure called name, and the existential variables that they use.
func (p *Printer) Scheme(procedure int32, name string) (variables, constraints []string) {
	s := p.system
	if component := s.components.Of[procedure]; component != p.loaded {
		s.load(component)
		s.spellOutShared()
		s.solveForAnyCaller()
		p.loaded = component
	}
	w := &schemeWriter{scheme: s.extract(s.selves[s.position[procedure]], true), table: s.table, spelled: p.spelled}
	w.minimise()
	w.name(name)
	return w.variables, w.lines
}

// spellOutShared copies the nearest states of each instance into the system.
func (s *system) spellOutShared() {
	var b builder[ref]
	var arcs []stateArc
	for _, a := range s.attached {
		s.impose(b.build(a.ref, printedStates, func(r ref) facts {
			if r.isLeaf() {
				return r.facts
			}
			arcs = s.labelsOf(r.state).arcsFrom(r.pos, arcs)
			for _, arc := range arcs {
				if r.flags.hasLabel(arc.key) {
					b.arc(arc.key, arc.to)
				}
			}
			return r.facts
		}), a.node)
	}
}

type schemeWriter struct {
	*scheme
	table     *boundTable
	spelled   map[side]string
	arcs      [][]arc
	variables []string
	lines     []string
}

// minimise merges nodes that only constrain, and constrain alike, so that a list and its tail
// print as one variable.
func (w *schemeWriter) minimise() {
	w.arcs = make([][]arc, len(w.nodes))
	for _, m := range w.mentions {
		w.arcs[m.parent] = append(w.arcs[m.parent], arc{m.key, m.child})
	}
	linked := make([]bool, len(w.nodes))
	for _, e := range w.edges {
		linked[e.from], linked[e.to] = true, true
	}
	first, same := map[string]int32{}, make([]int32, len(w.nodes))
	for i, x := range w.nodes {
		same[i] = int32(i)
		if x.open == inflow && !linked[i] && len(w.arcs[i]) > 0 {
			signature := fmt.Sprint(x.view, w.arcs[i], w.spell(x.upper, true))
			if other, ok := first[signature]; ok {
				same[i], w.arcs[i] = other, nil
			} else {
				first[signature] = int32(i)
			}
		}
	}
	for _, arcs := range w.arcs {
		for i := range arcs {
			arcs[i].to = same[arcs[i].to]
		}
	}
}

// name gives each node a path, or a variable if several paths lead to it, and writes the lines.
func (w *schemeWriter) name(self string) {
	parents, names := make([]int, len(w.nodes)), make([]string, len(w.nodes))
	for _, arcs := range w.arcs {
		for _, a := range arcs {
			parents[a.to]++
		}
	}
	variable := func(n int32) string {
		if names[n] == "" {
			names[n] = fmt.Sprint("τ", len(w.variables))
			w.variables = append(w.variables, names[n])
		}
		return names[n]
	}
	names[0] = self
	order := []int32{0}
	for i := 0; i < len(order); i++ {
		n := order[i]
		if lower := w.spell(w.nodes[n].lower, false); lower != "" {
			w.lines = append(w.lines, lower+" ⊑ "+names[n])
		}
		if upper := w.spell(w.nodes[n].upper, true); upper != "" {
			w.lines = append(w.lines, names[n]+" ⊑ "+upper)
		}
		for _, a := range w.arcs[n] {
			path, open := names[n]+"."+a.key.label().String(), w.nodes[n].open.under(a.key)
			if names[a.to] == "" {
				order = append(order, a.to)
			}
			if parents[a.to] == 1 && a.to != 0 {
				names[a.to] = path
				continue
			}
			if open&inflow != 0 {
				w.lines = append(w.lines, path+" ⊑ "+variable(a.to))
			}
			if open&outflow != 0 {
				w.lines = append(w.lines, variable(a.to)+" ⊑ "+path)
			}
		}
	}
	for _, e := range w.edges {
		offset := ""
		if by := w.nodes[e.to].pos - w.nodes[e.from].pos; by != 0 {
			offset = fmt.Sprintf("%+d", by)
		} else if e.shifted {
			offset = "+1i"
		}
		w.lines = append(w.lines, variable(e.from)+offset+" ⊑ "+variable(e.to))
	}
	w.capabilities(order, names)
}

// capabilities writes VAR for the labels that no other line shows.
func (w *schemeWriter) capabilities(order []int32, names []string) {
	starts := make([]int32, len(w.shapes)+1)
	for i, x := range w.shapes {
		starts[i+1] = starts[i] + x.arcs
	}
	shown := map[[2]key]bool{}
	for n, arcs := range w.arcs {
		for _, a := range arcs {
			shown[[2]key{key(w.nodes[n].shape), a.key.shift(w.nodes[n].pos)}] = true
		}
	}
	type step struct {
		view
		path  string
		depth int
	}
	var work []step
	seen := make([]bool, len(w.shapes))
	for _, n := range order {
		if x := w.nodes[n]; !seen[x.shape] {
			seen[x.shape], work = true, append(work, step{x.view, names[n], 0})
		}
	}
	const longestPath = 32
	for i := 0; i < len(work); i++ {
		at := work[i]
		for _, a := range w.shapeArcs[starts[at.shape]:starts[at.shape+1]] {
			keys := []key{a.key}
			if f := w.shapes[at.shape].flags; a.key == deref {
				keys = slices.DeleteFunc([]key{loadKey, storeKey}, func(k key) bool { return k == loadKey && f&canLoad == 0 || k == storeKey && f&canStore == 0 })
			}
			for _, k := range keys {
				path := at.path + "." + k.shift(-at.pos).label().String()
				leaf := seen[a.to.shape] || w.shapes[a.to.shape].arcs == 0 || at.depth == longestPath
				if !leaf {
					seen[a.to.shape], work = true, append(work, step{a.from(at.pos), path, at.depth + 1})
				} else if !shown[[2]key{key(at.shape), k}] {
					w.lines = append(w.lines, "VAR "+path)
				}
			}
		}
	}
}

// spell gives the atoms of a bound that the others do not imply, without the solver's own marks.
func (w *schemeWriter) spell(b Bound, upper bool) string {
	text, known := w.spelled[side{b, upper}]
	if known {
		return text
	}
	var names []string
	for _, a := range w.table.strongest(b, upper) {
		if name := w.table.lattice.Name(a); !strings.HasPrefix(name, "$") {
			names = append(names, constraint.Path{Base: name}.String())
		}
	}
	if text = strings.Join(names, " ∨ "); upper {
		text = strings.Join(names, " ∧ ")
	}
	w.spelled[side{b, upper}] = text
	return text
}
