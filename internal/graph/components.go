package graph

// Components are the strongly connected components of a graph, numbered so that edges lead
// from higher numbers to lower or equal ones: for a call graph, callees come first.
type Components struct {
	Of      []int32 // by node
	members Graph

	low, stack []int32
	walk       []visit
	edges      []Edge
}

type visit struct{ node, next, order int32 }

// Len is the number of components.
func (c *Components) Len() int { return c.members.Len() }

// Members returns the nodes of a component in ascending order.
func (c *Components) Members(component int32) []int32 { return c.members.From(component) }

// Set finds the components of g by Tarjan's algorithm, reusing the memory of c.
func (c *Components) Set(g *Graph) {
	const done = 1<<31 - 1
	c.Of, c.low = Zeroed(c.Of, g.Len()), Zeroed(c.low, g.Len())
	var clock, count int32
	enter := func(node int32) {
		clock++
		c.low[node] = clock
		c.stack, c.walk = append(c.stack, node), append(c.walk, visit{node, 0, clock})
	}
	for root := range int32(g.Len()) {
		if c.low[root] == 0 {
			enter(root)
		}
		for len(c.walk) > 0 {
			v := &c.walk[len(c.walk)-1]
			if successors := g.From(v.node); int(v.next) < len(successors) {
				if to := successors[v.next]; c.low[to] == 0 {
					enter(to)
				} else {
					c.low[v.node] = min(c.low[v.node], c.low[to])
					v.next++
				}
				continue
			}
			if c.low[v.node] == v.order {
				for member := int32(-1); member != v.node; {
					member, c.stack = c.stack[len(c.stack)-1], c.stack[:len(c.stack)-1]
					c.Of[member], c.low[member] = count, done
				}
				count++
			}
			c.walk = c.walk[:len(c.walk)-1]
		}
	}
	c.edges = c.edges[:0]
	for node, component := range c.Of {
		c.edges = append(c.edges, Edge{component, int32(node)})
	}
	c.members.Set(int(count), c.edges)
}

// Condense returns the edges of g between distinct components, both ways round.
func (c *Components) Condense(g *Graph) (forward, backward *Graph) {
	var edges []Edge
	for node := range int32(g.Len()) {
		for _, to := range g.From(node) {
			if c.Of[node] != c.Of[to] {
				edges = append(edges, Edge{c.Of[node], c.Of[to]})
			}
		}
	}
	forward = New(c.Len(), edges)
	for i, e := range edges {
		edges[i] = Edge{e.To, e.From}
	}
	return forward, New(c.Len(), edges)
}
