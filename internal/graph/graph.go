// Package graph holds the graph algorithms that several stages share. None of them recurses,
// so the depth of a graph is no limit.
package graph

// Graph is a directed graph over the nodes 0..n-1, in compressed rows.
type Graph struct{ start, to []int32 }

// Edge joins two nodes.
type Edge struct{ From, To int32 }

// Set rebuilds g from a list of edges, reusing its memory. Successors keep the order of the list.
func (g *Graph) Set(n int, edges []Edge) {
	g.start, g.to = Zeroed(g.start, n+2), Zeroed(g.to, len(edges))
	for _, e := range edges {
		g.start[e.From+2]++
	}
	for i := 2; i < len(g.start); i++ {
		g.start[i] += g.start[i-1]
	}
	for _, e := range edges {
		g.to[g.start[e.From+1]] = e.To
		g.start[e.From+1]++
	}
	g.start = g.start[:n+1]
}

// New builds a graph from a list of edges.
func New(n int, edges []Edge) *Graph {
	g := new(Graph)
	g.Set(n, edges)
	return g
}

// Len is the number of nodes.
func (g *Graph) Len() int { return len(g.start) - 1 }

// From returns the successors of a node.
func (g *Graph) From(node int32) []int32 { return g.to[g.start[node]:g.start[node+1]] }

// Zeroed returns n zero elements, in the memory of s if that is large enough.
func Zeroed[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/4)
	}
	s = s[:n]
	clear(s)
	return s
}

// Push is append for a list that may grow huge. Append grows those by a quarter at a time, and
// leaves four times their size in garbage.
func Push[T any](s []T, v T) []T {
	if len(s) == cap(s) {
		s = doubled(s)
	}
	return append(s, v)
}

func doubled[T any](s []T) []T { return append(make([]T, 0, 2*len(s)+8), s...) }

// GCD is the greatest common divisor of the magnitudes of a and b: the stride that two offsets
// of one pointer imply.
func GCD[T int32 | int64](a, b T) T {
	for b != 0 {
		a, b = b, a%b
	}
	return max(a, -a)
}
