package solve

import (
	"sync"

	"github.com/retyper/retyper/internal/sketch"
)

// Where sketches are shared, the fields of an argument stay with the caller, and the two meet. So
// algorithm F.3 has only the root of each sketch to refine, and needs no second closure.

// callContext is what the callers of one procedure pass it, and what they use its results as.
type callContext struct {
	lock    sync.Mutex // joins commute, so callers may come in any order
	formals map[sketch.Slot]sketch.Node
}

// meetSharedGlobals combines the roots of all the uses of each global.
func (s *system) meetSharedGlobals() {
	s.globalRoots = make([]sketch.Node, len(s.program.Globals))
	for i := range s.Sketches.Procedures {
		proc := &s.Sketches.Procedures[i]
		for _, use := range proc.Globals {
			n := proc.Nodes[use.Node]
			n.Upper = s.intersect(n.Upper, s.lasting)
			s.addRoot(&s.globalRoots[use.Global], n)
		}
	}
}

// addRoot gives a node the bounds of another, and its class if it has none. It reports whether
// that changes anything.
func (s *bounds) addRoot(n *sketch.Node, more sketch.Node) bool {
	before := *n
	n.Lower, n.Upper = s.union(n.Lower, more.Lower), s.union(n.Upper, more.Upper)
	if n.Class == sketch.Undecided {
		n.Class = more.Class
	}
	return *n != before
}

// refineShared gives each member of a component what its callers and its globals say, and passes
// the result on to its callees.
func (s *system) refineShared(component int32) {
	s.overBudget = false
	for _, member := range s.components.Members(component) {
		proc, changed := &s.Sketches.Procedures[member], false
		refine := func(formals []sketch.Formal, result bool) {
			for i := range formals {
				f, passed := &formals[i], s.contexts[member].formals[sketch.Slot{Index: int32(i), Result: result}]
				f.Lower, f.Upper = s.union(f.Lower, passed.Lower), s.union(f.Upper, passed.Upper)
				changed = s.addRoot(&proc.Nodes[f.Node], passed) || changed
			}
		}
		refine(proc.Parameters, false)
		refine(proc.Results, true)
		s.contexts[member].formals = nil
		for _, use := range proc.Globals {
			changed = s.addRoot(&proc.Nodes[use.Node], s.globalRoots[use.Global]) || changed
		}
		if changed {
			s.spreadRoots(proc)
		}
		for _, a := range proc.Actuals {
			if s.options.Refine && s.refines(member, a.Callee) {
				s.addToContext(&s.contexts[a.Callee], a.Slot, proc.Nodes[a.Node])
			}
		}
	}
}

func (s *system) addToContext(c *callContext, slot sketch.Slot, actual sketch.Node) {
	actual.Upper = s.intersect(actual.Upper, s.lasting)
	if !slot.Result { // what else the caller uses it for is not the callee's purpose
		actual.Upper = s.intersect(actual.Upper, s.untagged)
	}
	c.lock.Lock()
	defer c.lock.Unlock()
	if known, ok := c.formals[slot]; ok {
		actual.Lower = s.union(actual.Lower, known.Lower)
		if slot.Result { // it has to suit all its uses
			actual.Upper = s.union(actual.Upper, known.Upper)
		} else {
			actual.Upper = s.intersect(actual.Upper, known.Upper)
		}
		if actual.Class != known.Class {
			actual.Class = sketch.Undecided
		}
	} else if c.formals == nil {
		c.formals = map[sketch.Slot]sketch.Node{}
	}
	c.formals[slot] = actual
}

// maxSpreads bounds the sweeps over the flows of one procedure. Each runs both ways.
const maxSpreads = 4

// spreadRoots is S-Trans for the bounds that refinement has added.
func (s *system) spreadRoots(p *sketch.Procedure) {
	changed := true
	flow := func(from, to sketch.NodeID, shifted bool) {
		x, y := &p.Nodes[from], &p.Nodes[to]
		forward, backward := sketch.Node{Lower: x.Lower, Class: x.Class}, sketch.Node{Upper: y.Upper, Class: y.Class}
		if shifted {
			forward.Lower, backward.Upper = s.intersect(x.Lower, s.shiftable), s.intersect(y.Upper, s.shiftable)
		}
		changed = s.addRoot(y, forward) || changed
		changed = s.addRoot(x, backward) || changed
	}
	for sweep := 0; sweep < maxSpreads && changed; sweep++ {
		changed = false
		for _, m := range p.Meets {
			if m.Kind == sketch.Phi || m.Kind == sketch.WeakFlow || m.Kind == sketch.PassedBack {
				flow(m.From, m.To, false)
			}
		}
		for i := range p.Offsets {
			o := &p.Offsets[i]
			flow(o.From, o.To, true)
			if o.Class == sketch.Undecided && p.Nodes[o.From].Class == p.Nodes[o.To].Class {
				o.Class = p.Nodes[o.To].Class
			}
		}
	}
}
