package saturate

import "github.com/retyper/retyper/internal/constraint"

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
	component := components(g.program, procs)
	var queue []copying
	self := func(proc int, in instance) nodeID {
		if _, ok := in[proc]; !ok {
			in[proc] = g.fresh()
			queue = append(queue, copying{proc, in})
		}
		return in[proc]
	}
	roots, selves := map[int]instance{}, map[int]nodeID{}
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

// components numbers the strongly connected components that roots reach, by Tarjan's algorithm.
func components(p *constraint.Program, roots []int) []int {
	type frame struct{ proc, nextVar, order int }
	low, component := make([]int, len(p.Procedures)), make([]int, len(p.Procedures))
	var path []frame
	var open []int
	count := 0
	enter := func(proc int) {
		if low[proc] == 0 {
			count++
			low[proc], path, open = count, append(path, frame{proc, 0, count}), append(open, proc)
		}
	}
	for _, root := range roots {
		for enter(root); len(path) > 0; {
			f := &path[len(path)-1]
			vars := p.Procedures[f.proc].Vars
			if f.nextVar == len(vars) {
				for ; low[f.proc] == f.order && component[f.proc] == 0; open = open[:len(open)-1] {
					component[open[len(open)-1]] = f.order
				}
				path = path[:len(path)-1]
				continue
			}
			switch v := vars[f.nextVar]; {
			case calls(v) && low[v.Ref] == 0:
				enter(int(v.Ref)) // and come back to this variable
				continue
			case calls(v) && component[v.Ref] == 0:
				low[f.proc] = min(low[f.proc], low[v.Ref])
			}
			f.nextVar++
		}
	}
	return component
}
