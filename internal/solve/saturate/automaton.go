// Package saturate decides what a set of constraints entails under the rules of the paper's
// figure 3, by the pushdown saturation of its appendix D. It takes cubic time: it answers single
// questions, and is the oracle that the fast solver is tested against.
//
// A node is a derived type variable that the constraints mention. A proof rewrites a term that
// is a node followed by more labels, the stack. A state is a node with the variance of the stack.
// Moving from x.l to x pushes l, and moving back pops it. Saturation adds an edge wherever a push
// is followed by the matching pop, so that a ⊑ b is entailed if edges lead from a to b.
//
// S-Pointer swaps a store on the stack for a load, which flips the variance. Algorithm D.2 does so
// only at the top of the stack, and therefore misses that
//
//	m ⊑ a, m ⊑ b, X ⊑ a.load.store, b.load.load ⊑ Y
//
// entail X ⊑ Y: the swap happens at m.load, which is not a node. Here an edge has a debt, the
// number of swaps that it needs in the stack below it. A label pays them when it is on top.
package saturate

import (
	"context"
	"fmt"

	"github.com/retyper/retyper/internal/constraint"
)

// Work is counted in steps, so that a question gets the same answer on every machine.
const (
	maxWork     = 1 << 28
	storageCost = 64 // for a node or a fact, which bounds memory too
)

// ErrTooLarge means that saturation would take more work than its limit.
var ErrTooLarge = fmt.Errorf("the constraints are too large to saturate: the limit is %d steps", maxWork)

// Automaton holds the consequences of one procedure's constraints.
// It is not safe for concurrent use.
type Automaton struct {
	graph
	terms []nodeID // of the procedure's terms

	facts   []fact
	index   map[link]int32 // into facts
	pending []int32        // facts whose consequences are still to be drawn
	states  []stateFacts
}

// state is twice a node, plus one if the stack is contravariant.
type state int32

func covariant(n nodeID) state { return state(2 * n) }

func (s state) node() nodeID { return nodeID(s / 2) }

// link is an edge from one state to another. With a label it is a reaching push instead:
// after a push at from, edges lead to to with that label on top of the stack.
type link struct {
	from, to state
	label    labelID
}

// fact is a link with the least debt known for it.
type fact struct {
	link
	debt int32
}

// stateFacts indexes the edges that leave a state and the pushes that reach it.
type stateFacts struct{ edges, pushes []int32 }

// Path is a term of the procedure followed by labels, which no constraint need mention.
type Path struct {
	Base   constraint.TermID
	Labels []constraint.Label
}

// New saturates the constraints of procedure proc. Each call site gets a fresh copy of its callee's
// constraints, except that the procedures of a recursive component share one copy.
func New(ctx context.Context, p *constraint.Program, proc int) (*Automaton, error) {
	a := &Automaton{graph: newGraph(ctx, p)}
	_, a.terms = a.instantiate([]int{proc})
	a.inferShapes()
	a.start()
	if a.err != nil {
		return nil, a.err
	}
	a.unlimited = true // a question adds only as many nodes as it has labels
	return a, nil
}

// Exists reports whether the constraints entail VAR path.
func (a *Automaton) Exists(path Path) bool { return a.exists(a.terms[path.Base], path.Labels) }

// Entails reports whether the constraints entail left ⊑ right.
func (a *Automaton) Entails(left, right Path) bool {
	return a.entails(a.terms[left.Base], left.Labels, a.terms[right.Base], right.Labels)
}

// Below reports whether the constraints entail path ⊑ atom.
func (a *Automaton) Below(path Path, atom constraint.Atom) bool {
	return a.entails(a.terms[path.Base], path.Labels, a.constant(atom), nil)
}

// Above reports whether the constraints entail atom ⊑ path.
func (a *Automaton) Above(path Path, atom constraint.Atom) bool {
	return a.entails(a.constant(atom), nil, a.terms[path.Base], path.Labels)
}

// start saturates the graph, once its shapes are known.
func (a *Automaton) start() {
	a.index, a.states = map[link]int32{}, make([]stateFacts, 2*len(a.nodes))
	for _, ax := range a.axioms {
		sub, super := covariant(ax.sub), covariant(ax.super)
		a.add(link{sub, super, noLabel}, 0)
		a.add(link{super ^ 1, sub ^ 1, noLabel}, 0)
	}
	for n := range nodeID(len(a.nodes)) {
		a.seed(n)
	}
	a.saturate()
}

// seed adds the facts that hold of any node: it can push its label, and turn at the cost of a swap.
func (a *Automaton) seed(n nodeID) {
	for _, s := range []state{covariant(n), covariant(n) ^ 1} {
		a.add(link{s, s ^ 1, noLabel}, 1)
		if node := a.nodes[n]; node.label != noLabel {
			a.add(link{s, a.across(s, node.parent, node.label), node.label}, 0)
		}
	}
}

// across returns the state of node n that s becomes when label is pushed or popped.
func (a *Automaton) across(s state, n nodeID, label labelID) state {
	if a.labels[label].Contravariant() {
		s ^= 1
	}
	return covariant(n) | s&1
}

func (a *Automaton) add(l link, debt int32) {
	if debt > 0 && !a.shape(l.from.node()).swaps {
		return // no stack under this node can pay
	}
	a.spend(1)
	i, known := a.index[l]
	switch {
	case !known:
		a.spend(storageCost)
		i = int32(len(a.facts))
		a.facts, a.index[l] = append(a.facts, fact{l, debt}), i
		list := a.list(l)
		*list = append(*list, i)
	case debt < a.facts[i].debt:
		a.facts[i].debt = debt
	default:
		return
	}
	a.pending = append(a.pending, i)
}

func (a *Automaton) list(l link) *[]int32 {
	if l.label == noLabel {
		return &a.states[l.from].edges
	}
	return &a.states[l.to].pushes
}

// saturate is algorithm D.2, with a work list.
func (a *Automaton) saturate() {
	for ; len(a.pending) > 0 && a.err == nil; a.pending = a.pending[1:] {
		f := a.facts[a.pending[0]]
		if f.label == noLabel {
			for _, push := range a.states[f.from].pushes {
				a.follow(a.facts[push], f)
			}
			continue
		}
		if child, ok := a.children[derivation{f.to.node(), f.label}]; ok {
			a.add(link{f.from, a.across(f.to, child, f.label), noLabel}, f.debt)
		}
		for _, edge := range a.states[f.to].edges {
			a.follow(f, a.facts[edge])
		}
	}
}

// follow carries a push along an edge. The edge's swaps fall on the pushed label or below it.
func (a *Automaton) follow(push, edge fact) {
	// Every swap flips the variance, and the top label can swap only while that is contravariant.
	var most int32
	if push.label <= store && edge.debt > 0 && a.shape(edge.from.node()).readAndWritten() {
		most = (edge.debt + int32(edge.from&1)) / 2
	}
	for paid := max(most-1, 0); paid <= most; paid++ {
		a.add(link{push.from, edge.to, push.label ^ labelID(paid&1)}, push.debt+edge.debt-paid)
	}
}

// entails makes nodes of both sides, saturates what is new, and looks for a path between them.
func (a *Automaton) entails(left nodeID, leftLabels []constraint.Label, right nodeID, rightLabels []constraint.Label) bool {
	if !a.exists(left, leftLabels) || !a.exists(right, rightLabels) {
		return false
	}
	defer a.forget(len(a.nodes), len(a.facts))
	left, right = a.extend(left, leftLabels), a.extend(right, rightLabels)
	a.saturate()

	reached, seen := []nodeID{left}, map[nodeID]bool{left: true}
	visit := func(n nodeID) {
		if !seen[n] {
			reached, seen[n] = append(reached, n), true
		}
	}
	for i := 0; i < len(reached) && !seen[right]; i++ {
		for _, super := range a.bounds[reached[i]] {
			visit(super)
		}
		for _, edge := range a.states[covariant(reached[i])].edges {
			if f := a.facts[edge]; f.debt == 0 {
				visit(f.to.node())
			}
		}
	}
	return seen[right]
}

// extend returns the node of n.labels, which exists, adding it to the saturated graph if need be.
func (a *Automaton) extend(n nodeID, labels []constraint.Label) nodeID {
	for _, l := range labels {
		parent, fresh := n, nodeID(len(a.nodes))
		if n = a.derive(parent, a.intern(l)); n == fresh {
			a.growStates()
			a.seed(n)
			// The pushes that reach the parent have a new pop to meet.
			a.pending = append(a.pending, a.states[covariant(parent)].pushes...)
			a.pending = append(a.pending, a.states[covariant(parent)^1].pushes...)
		}
	}
	a.growStates() // for constants that only the question mentions
	return n
}

func (a *Automaton) growStates() {
	a.states = append(a.states, make([]stateFacts, 2*len(a.nodes)-len(a.states))...)
}

// forget drops what a question added, so that later questions do not pay for it.
func (a *Automaton) forget(nodes, facts int) {
	for _, f := range a.facts[facts:] {
		list := a.list(f.link)
		*list = (*list)[:len(*list)-1]
		delete(a.index, f.link)
	}
	for _, n := range a.nodes[nodes:] {
		delete(a.children, derivation{n.parent, n.label})
	}
	a.nodes, a.facts, a.states = a.nodes[:nodes], a.facts[:facts], a.states[:2*nodes]
}
