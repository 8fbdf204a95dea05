package saturate

import (
	"github.com/retyper/retyper/internal/constraint"
	digraph "github.com/retyper/retyper/internal/graph"
)

// instance is one copy of a recursive component: the node of each of its procedures.
type instance map[int]nodeID

// copying is a procedure whose constraints are to be added to an instance.
type copying struct {
	proc     int
	instance instance
}

// instantiate adds the constraints of some procedures and all that they call.
// It returns the node of each of them, and the nodes of the first one's terms.
func (g *graph) instantiate(procs []int) (selves map[int]nodeID, terms []nodeID) {
	component := components(g.program)
	var queue []copying
	self := func(proc int, in instance) nodeID {
		if _, ok := in[proc]; !ok {
			in[proc] = g.fresh()
			queue = append(queue, copying{proc, in})
		}
		return in[proc]
	}
	roots, selves := map[int32]instance{}, map[int]nodeID{}
	for _, proc := range procs {
		if roots[component[proc]] == nil {
			roots[component[proc]] = instance{}
		}
		selves[proc] = self(proc, roots[component[proc]])
	}
	for i := 0; i < len(queue) && g.err == nil; i++ {
		c := queue[i]
		nodes := g.copy(g.program.Procedures[c.proc], func(v constraint.Var) nodeID {
			switch callee := int(v.Ref); {
			case v.Kind == constraint.Self:
				return c.instance[c.proc]
			case v.Kind == constraint.Shared:
				return g.global(v.Ref)
			case v.Kind == constraint.Constant:
				return g.constant(constraint.Atom(v.Ref))
			case !calls(v):
				return g.fresh()
			case component[callee] == component[c.proc]:
				return self(callee, c.instance)
			default:
				return self(callee, instance{})
			}
		})
		if i == 0 {
			terms = nodes
		}
	}
	return selves, terms
}

func calls(v constraint.Var) bool {
	return v.Kind == constraint.Instance || v.Kind == constraint.Reference
}

// copy adds a procedure's constraints. Figure 3 has no rule for those other than ⊑,
// so they only make their terms exist.
func (g *graph) copy(p *constraint.Procedure, base func(constraint.Var) nodeID) []nodeID {
	g.spend(len(p.Terms) + len(p.Constraints))
	nodes := make([]nodeID, len(p.Terms))
	for id, t := range p.Terms {
		if t.Parent == constraint.NoTerm {
			nodes[id] = base(p.Vars[t.Var])
		} else {
			nodes[id] = g.derive(nodes[t.Parent], g.intern(t.Label))
		}
	}
	for _, c := range p.Constraints {
		if c.Kind != constraint.Subtype {
			continue
		}
		// What holds for every index of a stride holds for index 0.
		if sub, super := nodes[c.Left], nodes[c.Right]; c.Offset == 0 {
			g.subtype(sub, super)
		} else if !g.nodes[sub].constant && !g.nodes[super].constant {
			g.spend(storageCost)
			g.shifts = append(g.shifts, shift{axiom{sub, super}, int64(c.Offset)})
		}
	}
	return nodes
}

// components maps each procedure to its strongly connected component of the call graph.
func components(p *constraint.Program) []int32 {
	var edges []digraph.Edge
	for caller, proc := range p.Procedures {
		for _, v := range proc.Vars {
			if calls(v) {
				edges = append(edges, digraph.Edge{From: int32(caller), To: v.Ref})
			}
		}
	}
	var c digraph.Components
	c.Set(digraph.New(len(p.Procedures), edges))
	return c.Of
}
