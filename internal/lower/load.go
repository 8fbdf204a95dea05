package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/parallel"
)

// shard is the graph of a run of procedures. Shards are read in parallel, each with numbers of
// its own, and then linked in order as object files are.
type shard struct {
	lowerer
	scopes   [2]scope // one for a function, one for an import that it calls
	proxies  []proxy
	proxyOf  map[int32]cellID // by global
	arrivals []arrival
	named    []named
}

// proxy is the cell that stands for a global in one shard.
type proxy struct {
	global int32
	cell   cellID
}

// arrival is an argument or a result at a call, until the cells of the callee are known.
type arrival struct {
	callee, index int32
	actual        cellID
	after         int32 // so many of the shard's own meetings
	kind          constraint.LabelKind
}

// named is a cell that has an atom which is not built in, and so may be a class.
type named struct {
	cell cellID
	atom constraint.Atom
}

// shardTerms is the size of a shard: small enough to stay in a processor's cache.
const shardTerms = 1 << 13

// load turns every procedure into cells and links.
func (l *lowerer) load() {
	total := 0
	for _, proc := range l.program.Procedures {
		total += len(proc.Terms)
	}
	l.cells, l.objects = make([]cell, 1, 1+total+total/8), make([]object, 1, 1+total/4)
	l.parents, l.merged = append(make([]int32, 0, cap(l.cells)), untouched), append(make([]int32, 0, cap(l.objects)), untouched)
	l.claims = make([]claim, 1, 1+total/2)
	l.findMeanings()
	for range l.program.Globals {
		l.globals = append(l.globals, l.newCell(0))
	}
	l.procedures = make([]procedure, len(l.program.Procedures))
	order := slices.DeleteFunc(l.solution.Order(), func(i int32) bool { return l.declared(l.program.Procedures[i]) })
	starts := parallel.Split(len(order), l.shardTerms, func(i int) int { return len(l.program.Procedures[order[i]].Terms) })
	l.check(parallel.Stream(l.ctx, l.pool, "lower", len(starts)-1,
		func(i int, s *shard) { s.fill(l.setting, order[starts[i]:starts[i+1]]) },
		func(i int, s *shard) { l.include(s, order[starts[i]:starts[i+1]]) }))
}

// fill empties a shard, keeping its memory, and reads some procedures into it.
func (l *shard) fill(common *setting, procedures []int32) {
	l.lowerer = lowerer{setting: common,
		cells: append(l.cells[:0], cell{}), parents: append(l.parents[:0], untouched), claims: append(l.claims[:0], claim{}),
		objects: append(l.objects[:0], object{}), merged: append(l.merged[:0], untouched),
		dirty: l.dirty[:0], unsettled: l.unsettled[:0], procedures: l.procedures[:0],
		links: links{weak: l.weak[:0], shifts: l.shifts[:0], meetings: l.meetings[:0]}}
	l.proxies, l.proxyOf, l.arrivals, l.named = l.proxies[:0], map[int32]cellID{}, l.arrivals[:0], l.named[:0]
	for _, i := range procedures {
		proc := l.program.Procedures[i]
		l.procedures = append(l.procedures, procedure{})
		l.formalOf(l.current(), proc, constraint.Label{Kind: constraint.In, Offset: int32(len(proc.Ins) - 1)})
		l.formalOf(l.current(), proc, constraint.Label{Kind: constraint.Out, Offset: int32(len(proc.Outs) - 1)})
		l.read(i, 0, nil)
	}
}

// current is the procedure being read.
func (l *shard) current() *procedure { return &l.procedures[len(l.procedures)-1] }

func (l *shard) proxy(global int32) cellID {
	id, ok := l.proxyOf[global]
	if !ok {
		id = l.newCell(0)
		l.proxyOf[global], l.proxies = id, append(l.proxies, proxy{global, id})
	}
	return id
}
