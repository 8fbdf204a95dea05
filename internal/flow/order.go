package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
)

// orderFunctions puts callees before their callers, recursion aside.
func orderFunctions(p *model.Program) {
	var calls []graph.Edge
	for _, f := range p.Functions {
		for _, entry := range f.Body.Callees {
			if callee := p.ByEntry[entry]; callee != nil {
				calls = append(calls, graph.Edge{From: int32(f.Index), To: int32(callee.Index)})
			}
		}
	}
	var components graph.Components
	components.Set(graph.New(len(p.Functions), calls))
	rank := make([]int32, len(p.Functions))
	for component := range int32(components.Len()) {
		for _, i := range components.Members(component) {
			rank[i], p.BottomUp = int32(len(p.BottomUp)), append(p.BottomUp, p.Functions[i])
		}
	}
	for i, c := range calls {
		callee := p.Functions[c.To]
		callee.Reentered = callee.Reentered || rank[c.From] <= rank[c.To]
		calls[i] = graph.Edge{From: min(rank[c.From], rank[c.To]), To: max(rank[c.From], rank[c.To])}
	}
	p.Precedes = graph.New(len(p.Functions), slices.DeleteFunc(calls, func(c graph.Edge) bool { return c.From == c.To }))
}
