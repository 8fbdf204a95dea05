package saturate

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
)

type (
	nodeID  int32
	labelID int32
)

// Load and store differ in their lowest bit.
const (
	load labelID = iota
	store
	noLabel labelID = math.MaxInt32
)

// graph is the nodes and the axioms between them. It also answers VAR: T-Inherit makes the two
// sides of a constraint one class, whose shape is the labels that any of its members has.
type graph struct {
	program  *constraint.Program
	nodes    []node
	children map[derivation]nodeID
	labels   []constraint.Label
	labelIDs map[constraint.Label]labelID
	atoms    map[constraint.Atom]nodeID
	globals  map[int32]nodeID

	axioms []axiom
	shifts []shift
	// bounds are the axioms with a constant on either side, by subtype. A constant has no
	// capabilities, so neither shapes nor stacks pass through them.
	bounds map[nodeID][]nodeID

	ctx       context.Context
	work      int
	unlimited bool
	err       error
}

type node struct {
	parent   nodeID
	label    labelID // noLabel for a base variable
	class    nodeID  // a link towards the representative of its class
	constant bool
	shape    // of a representative
}

type shape struct {
	next  map[labelID]nodeID
	swaps bool // S-Pointer applies here or to something derived from here
}

func (s *shape) readAndWritten() bool {
	_, read := s.next[load]
	_, written := s.next[store]
	return read && written
}

type derivation struct {
	parent nodeID
	label  labelID
}

type axiom struct{ sub, super nodeID }

// shift is sub + offset ⊑ super.
type shift struct {
	axiom
	offset int64
}

func newGraph(ctx context.Context, p *constraint.Program) graph {
	g := graph{ctx: ctx, program: p, children: map[derivation]nodeID{}, labelIDs: map[constraint.Label]labelID{},
		atoms: map[constraint.Atom]nodeID{}, globals: map[int32]nodeID{}, bounds: map[nodeID][]nodeID{}}
	g.intern(constraint.Label{Kind: constraint.Load})
	g.intern(constraint.Label{Kind: constraint.Store})
	return g
}

// spend counts work. Every long loop stops once err is set.
func (g *graph) spend(steps int) {
	const checkEvery = 1 << 16
	before := g.work
	switch g.work += steps; {
	case g.unlimited || g.err != nil:
	case g.work > maxWork:
		g.err = ErrTooLarge
	case before == 0 || before/checkEvery != g.work/checkEvery:
		g.err = g.ctx.Err()
	}
}

func (g *graph) intern(l constraint.Label) labelID {
	id, ok := g.labelIDs[l]
	if !ok {
		id = labelID(len(g.labels))
		g.labels, g.labelIDs[l] = append(g.labels, l), id
	}
	return id
}

func (g *graph) fresh() nodeID {
	g.spend(4 * storageCost)
	n := nodeID(len(g.nodes))
	g.nodes = append(g.nodes, node{label: noLabel, class: n})
	return n
}

func (g *graph) constant(atom constraint.Atom) nodeID {
	n, ok := g.atoms[atom]
	if !ok {
		n = g.fresh()
		g.atoms[atom], g.nodes[n].constant = n, true
		for _, parent := range g.program.Lattice.Parents(atom) {
			g.subtype(n, g.constant(parent))
		}
	}
	return n
}

func (g *graph) global(index int32) nodeID {
	if _, ok := g.globals[index]; !ok {
		g.globals[index] = g.fresh()
	}
	return g.globals[index]
}

// derive returns the node of parent.label, and so makes it exist.
func (g *graph) derive(parent nodeID, label labelID) nodeID {
	n, ok := g.children[derivation{parent, label}]
	if !ok {
		n = g.fresh()
		g.children[derivation{parent, label}] = n
		g.nodes[n].parent, g.nodes[n].label = parent, label
		if next, known := g.shape(parent).next[label]; known {
			g.nodes[n].class = next
		} else {
			g.unify(g.attach(nil, parent, label, n))
		}
	}
	return n
}

func (g *graph) subtype(sub, super nodeID) {
	g.spend(storageCost)
	if g.nodes[sub].constant || g.nodes[super].constant {
		g.bounds[sub] = append(g.bounds[sub], super)
		return
	}
	g.axioms = append(g.axioms, axiom{sub, super})
	g.unify([]axiom{{sub, super}})
}

func (g *graph) find(n nodeID) nodeID {
	for ; g.nodes[n].class != n; n = g.nodes[n].class {
		g.nodes[n].class = g.nodes[g.nodes[n].class].class
	}
	return n
}

func (g *graph) shape(n nodeID) *shape { return &g.nodes[g.find(n)].shape }

// attach gives the class of parent a label, and adds the classes that must merge to pairs.
func (g *graph) attach(pairs []axiom, parent nodeID, label labelID, child nodeID) []axiom {
	s := g.shape(parent)
	if other, ok := s.next[label]; ok {
		return append(pairs, axiom{child, other})
	}
	if s.next == nil {
		s.next = map[labelID]nodeID{}
	}
	if s.next[label] = child; s.readAndWritten() {
		pairs = append(pairs, axiom{s.next[store], s.next[load]}) // S-Pointer
	}
	return pairs
}

// unify is that of algorithm E.1.
func (g *graph) unify(pairs []axiom) {
	for ; len(pairs) > 0; pairs = pairs[1:] {
		from, into := g.find(pairs[0].sub), g.find(pairs[0].super)
		if from == into {
			continue
		}
		if len(g.nodes[from].next) > len(g.nodes[into].next) {
			from, into = into, from
		}
		g.nodes[from].class = into
		for label, child := range g.nodes[from].next {
			pairs = g.attach(pairs, into, label, child)
		}
		g.nodes[from].next = nil
	}
}

func (g *graph) exists(n nodeID, labels []constraint.Label) bool {
	for _, l := range labels {
		id, known := g.labelIDs[l]
		next, ok := g.shape(n).next[id]
		if !known || !ok {
			return false
		}
		n = next
	}
	return true
}

// inferShapes completes the classes, after the last constraint has been added.
func (g *graph) inferShapes() {
	g.expandShifts()
	for changed := true; changed && g.err == nil; {
		changed = false
		g.spend(len(g.nodes))
		for n := nodeID(len(g.nodes)) - 1; n >= 0; n-- {
			if g.nodes[n].label == noLabel {
				continue
			}
			if parent := g.shape(g.nodes[n].parent); !parent.swaps && (parent.readAndWritten() || g.shape(n).swaps) {
				parent.swaps, changed = true, true
			}
		}
	}
}

// expandShifts turns p+k ⊑ q into p.load.σN@(j+k) ⊑ q.load.σN@j, and its mirror for store, for
// each field that either side has. A cycle such as p+4 ⊑ p has endless fields, so they stop at the
// farthest offset that could be reached without a cycle.
func (g *graph) expandShifts() {
	var reach int64
	for _, l := range g.labels {
		reach = max(reach, abs(int64(l.Offset)))
	}
	for _, s := range g.shifts {
		reach = min(reach+abs(s.offset), math.MaxInt32)
	}
	done := map[axiom]bool{}
	field := func(pointee nodeID, l constraint.Label, offset int64) nodeID {
		l.Offset = int32(offset)
		return g.derive(pointee, g.intern(l))
	}
	relate := func(s shift, access labelID, l constraint.Label, j int64) {
		if g.spend(1); l.Kind != constraint.Field || abs(j) > reach || abs(j+s.offset) > reach {
			return
		}
		ax := axiom{field(g.derive(s.sub, access), l, j+s.offset), field(g.derive(s.super, access), l, j)}
		if access == store {
			ax.sub, ax.super = ax.super, ax.sub
		}
		if !done[ax] {
			done[ax] = true
			g.subtype(ax.sub, ax.super)
		}
	}
	for size := -1; size != len(g.nodes)+len(g.axioms); {
		size = len(g.nodes) + len(g.axioms)
		for _, s := range g.shifts {
			for _, access := range []labelID{load, store} {
				if g.spend(1); g.err != nil {
					return
				}
				if l := g.labels[access : access+1]; !g.exists(s.sub, l) && !g.exists(s.super, l) {
					continue
				}
				for _, l := range g.labelsOf(g.derive(s.sub, access)) {
					relate(s, access, g.labels[l], int64(g.labels[l].Offset)-s.offset)
				}
				for _, l := range g.labelsOf(g.derive(s.super, access)) {
					relate(s, access, g.labels[l], int64(g.labels[l].Offset))
				}
			}
		}
	}
}

func (g *graph) labelsOf(n nodeID) []labelID { return slices.Sorted(maps.Keys(g.shape(n).next)) }

func abs(n int64) int64 { return max(n, -n) }
