package solve

import "github.com/retyper/retyper/internal/graph"

// unfolder brings the bounds of shared states into a closed system. It follows only the labels
// that the system itself has, so a caller pays for the fields that it uses and not for all those
// that its callees use.
//
//	void set(struct ctx *c) { c->fd = open(...); ...300 more fields... }
//	int  get(struct ctx *c) { set(c); return c->fd; }    // looks up fd alone
type unfolder struct {
	attached []attachment
	steps    []step
	taken    visitSet
	laps     []lap // by the first arc of a row
}

// attachment says that a node of an instance has the labels of a state.
type attachment struct {
	node int32
	ref
}

// step gives a node the facts of a state. Its ref is that of the origin of the node's shape.
type step struct {
	attachment
	own bool // the state belongs to the callee itself, and not to one of its callees
}

// lap counts the visits to a row on behalf of one attachment.
type lap struct{ attachment, count int32 }

// maxLaps is how many of a callee's own states are laid on one node. It ends the walk round a
// recursive shape, where each lap is one more p->next->next that the callee spells out. What the
// callee only inherits gets one lap.
const maxLaps = 16

// The work that unfolding may take: steps for each node of the system, and at least so many.
const (
	unfoldingPerNode = 64
	leastUnfolding   = 1 << 16
)

func (s *system) unfold() {
	if len(s.attached) == 0 {
		return
	}
	s.taken.reset()
	s.laps = graph.Zeroed(s.laps, len(s.arcs))
	budget := leastUnfolding + unfoldingPerNode*len(s.nodes)
	for i, a := range s.attached {
		s.steps = append(s.steps[:0], step{attachment{a.node, ref{a.state, a.pos - s.nodes[a.node].pos}}, true})
		for next := 0; next < len(s.steps); next++ {
			s.take(s.steps[next], int32(i+1), budget > 0)
		}
		budget -= len(s.steps)
	}
	s.overBudget = s.overBudget || budget <= 0
}

// take applies a step and, if asked, queues those for the node's children.
func (s *system) take(at step, number int32, descend bool) {
	n := s.root(at.node)
	id := s.nodes[n].shape
	s.bound(n, at.lower, at.upper)
	s.all[id].flags |= at.flags
	if at.isLeaf() {
		return
	}
	row := s.row(n)
	if row.start < row.end {
		l := &s.laps[row.start]
		if l.attachment != number {
			*l = lap{attachment: number}
		}
		mayEnter := descend && (l.count == 0 || at.own && l.count < maxLaps)
		if !mayEnter || !s.taken.add(visit{at.number, at.pos, row.start}) {
			return
		}
		l.count++
	}
	// Whatever this system does not ask for stays in the state, for its own callers to find.
	class := &s.classes[id]
	if class.visible && !class.recursive && s.taken.add(visit{at.number, at.pos, ^id}) {
		class.inherited = append(class.inherited, at.ref)
	}
	own, inherits := at.arcs, at.inherited != nil && !class.recursive
	for _, a := range s.arcs[row.start:row.end] {
		k := a.key.shift(at.pos)
		if own = skipTo(own, k); len(own) == 0 && !inherits {
			break
		}
		next := step{attachment: attachment{node: a.to}}
		if len(own) > 0 && own[0].key == k {
			next.ref, next.own = own[0].to, at.own
		} else if inherits {
			next.ref = s.labelsOf(at.state).get(k)
		}
		if next.state != nil {
			next.pos += carried(k, at.pos) - s.target(id, a.key).pos
			s.steps = append(s.steps, next)
		}
	}
}

// skipTo drops the arcs before a key. It takes ever longer strides, since a state may have
// thousands of labels of which a caller uses one.
func skipTo(arcs []stateArc, k key) []stateArc {
	for len(arcs) > 0 && arcs[0].key < k {
		stride := 1
		for 2*stride < len(arcs) && arcs[2*stride].key < k {
			stride *= 2
		}
		arcs = arcs[stride:]
	}
	return arcs
}
