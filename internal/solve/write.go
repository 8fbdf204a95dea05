package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// writer makes the sketches of one procedure of a solved system. A worker reuses its buffers.
type writer struct {
	out       sketch.Procedure
	proc      *constraint.Procedure
	firstNode int32 // the system's node for term 0
	terms     []termUse
	same      []sketch.NodeID // a union-find of the nodes that only rename one another
	numbers   []sketch.NodeID
}

func headerOf(p *constraint.Procedure) sketch.Header {
	return sketch.Header{Name: p.Name, Library: p.Library, Symbol: p.Symbol, Convention: p.Convention, Address: p.Address, Kind: p.Kind,
		Variadic: p.Variadic, NoReturn: p.NoReturn, Declared: p.Declared, Fixed: p.Fixed, Ins: p.Ins, Outs: p.Outs}
}

// startWriting empties the buffers, and makes a node for each declared parameter and result.
func (s *system) startWriting(member int) {
	s.proc, s.firstNode = s.program.Procedures[s.members[member]], s.first[member]
	o := &s.out
	*o = sketch.Procedure{Header: headerOf(s.proc), Callees: o.Callees[:0], Nodes: append(o.Nodes[:0], sketch.Node{}),
		Fields: o.Fields[:0], Values: o.Values[:0], Evidence: o.Evidence[:0], Extents: o.Extents[:0], Shapes: o.Shapes[:0],
		Parameters: o.Parameters[:0], Results: o.Results[:0], Locals: o.Locals[:0],
		Meets: o.Meets[:0], Actuals: o.Actuals[:0], Accessors: o.Accessors[:0],
		Globals: o.Globals[:0], References: o.References[:0],
		Indirect: o.Indirect[:0], Offsets: o.Offsets[:0], Sums: o.Sums[:0],
		Terms: graph.Zeroed(o.Terms, len(s.proc.Terms))}
	s.same = append(s.same[:0], 0)
	s.formal(sketch.Slot{Index: int32(len(s.proc.Ins) - 1)})
	s.formal(sketch.Slot{Index: int32(len(s.proc.Outs) - 1), Result: true})
	for _, v := range s.proc.Vars {
		if v.Kind == constraint.Instance {
			o.Callees = append(o.Callees, v.Ref)
		}
	}
}

// solved returns the system's node for a term.
func (s *system) solved(id constraint.TermID) *node { return &s.nodes[s.root(s.firstNode+int32(id))] }

func (w *writer) newNode(n sketch.Node) sketch.NodeID {
	id := sketch.NodeID(len(w.out.Nodes))
	w.out.Nodes, w.same = append(w.out.Nodes, n), append(w.same, id)
	return id
}

// formal returns a parameter or a result, or nil if the procedure cannot have it.
func (w *writer) formal(slot sketch.Slot) *sketch.Formal {
	list, declared := &w.out.Parameters, w.proc.Ins
	if slot.Result {
		list, declared = &w.out.Results, w.proc.Outs
	}
	if !w.out.HasSlot(slot) {
		return nil
	}
	for len(*list) <= int(slot.Index) {
		var n sketch.Node
		if len(*list) < len(declared) {
			n.Size = declared[len(*list)].Size
		}
		*list = append(*list, sketch.Formal{Node: w.newNode(n)})
	}
	return &(*list)[slot.Index]
}

func (w *writer) addMeet(from, to sketch.NodeID, kind sketch.MeetKind) {
	w.out.Meets = append(w.out.Meets, sketch.Meet{From: from, To: to, Kind: kind})
}

func (w *writer) representative(id sketch.NodeID) sketch.NodeID {
	for w.same[id] != id {
		w.same[id] = w.same[w.same[id]]
		id = w.same[id]
	}
	return id
}

// rename makes two nodes one. The lower number stands for both.
func (s *system) rename(a, b sketch.NodeID) {
	a, b = s.representative(a), s.representative(b)
	if a == b {
		return
	}
	a, b = min(a, b), max(a, b)
	x, y := &s.out.Nodes[a], s.out.Nodes[b]
	x.Lower, x.Upper = s.union(x.Lower, y.Lower), s.union(x.Upper, y.Upper)
	x.Size, x.Class, x.Uses = max(x.Size, y.Size), max(x.Class, y.Class), x.Uses|y.Uses
	s.same[b] = a
}

// finishWriting numbers the nodes that are left, and returns a copy of the buffers.
func (w *writer) finishWriting() sketch.Procedure {
	o := &w.out
	w.numbers = graph.Zeroed(w.numbers, len(o.Nodes))
	kept := o.Nodes[:1]
	for id := sketch.NodeID(1); int(id) < len(o.Nodes); id++ {
		if root := w.representative(id); root != id {
			w.numbers[id] = w.numbers[root]
		} else {
			w.numbers[id], kept = sketch.NodeID(len(kept)), append(kept, o.Nodes[id])
		}
	}
	o.Nodes = kept
	renumber(o, w.numbers)
	return sketch.Procedure{Header: o.Header, Callees: exactly(o.Callees), Nodes: exactly(o.Nodes),
		Fields: exactly(o.Fields), Values: exactly(o.Values), Evidence: exactly(o.Evidence), Extents: exactly(o.Extents), Shapes: exactly(o.Shapes),
		Parameters: exactly(o.Parameters), Results: exactly(o.Results), Locals: exactly(o.Locals),
		Meets: exactly(o.Meets), Actuals: exactly(o.Actuals), Accessors: exactly(o.Accessors),
		Globals: exactly(o.Globals), References: exactly(o.References),
		Indirect: exactly(o.Indirect), Offsets: exactly(o.Offsets), Sums: exactly(o.Sums), Terms: exactly(o.Terms)}
}

// exactly copies a buffer. An empty copy must not keep the buffer alive.
func exactly[T any](buffer []T) []T {
	if len(buffer) == 0 {
		return nil
	}
	return slices.Clone(buffer)
}

// renumber replaces every node of a procedure with its new number.
func renumber(p *sketch.Procedure, numbers []sketch.NodeID) {
	set := func(ids ...*sketch.NodeID) {
		for _, id := range ids {
			*id = numbers[*id]
		}
	}
	each(p.Fields, func(x *sketch.Field) { set(&x.Base, &x.Node) })
	each(p.Values, func(x *sketch.Value) { set(&x.Node) })
	each(p.Evidence, func(x *sketch.Evidence) { set(&x.Node) })
	each(p.Extents, func(x *sketch.Extent) { set(&x.Node) })
	each(p.Parameters, func(x *sketch.Formal) { set(&x.Node) })
	each(p.Results, func(x *sketch.Formal) { set(&x.Node) })
	each(p.Locals, func(x *sketch.Local) { set(&x.Node) })
	each(p.Meets, func(x *sketch.Meet) { set(&x.From, &x.To) })
	each(p.Actuals, func(x *sketch.Actual) { set(&x.Node) })
	each(p.Accessors, func(x *sketch.Accessor) { set(&x.Base, &x.Value) })
	each(p.Globals, func(x *sketch.GlobalUse) { set(&x.Node) })
	each(p.References, func(x *sketch.Reference) { set(&x.Node) })
	each(p.Indirect, func(x *sketch.IndirectActual) { set(&x.Node, &x.Function) })
	each(p.Offsets, func(x *sketch.Offset) { set(&x.From, &x.To) })
	each(p.Sums, func(x *sketch.Sum) { set(&x.X, &x.Y, &x.Z) })
	each(p.Terms, func(x *sketch.NodeID) { set(x) })
}

func each[T any](list []T, change func(*T)) {
	for i := range list {
		change(&list[i])
	}
}
