package solve

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// separateWriter writes whole sketches from the shapes of a system (theorem 3.1).
type separateWriter struct {
	*system
	listedBy map[view]sketch.NodeID // the node that lists the fields of each shape
	pending  []separateNode
}

// separateNode is a node of a sketch, with the nodes of the system that bound it. A field has
// two: one under load, and one under store.
type separateNode struct {
	id     sketch.NodeID
	view   view
	solved [2]int32 // -1 for none
}

// maxSeparateNodes bounds the sketches of one procedure. They are written nearest first.
const maxSeparateNodes = 1 << 10

// writeSeparate returns the sketches of a member's parameters, results, locals and globals.
func (s *system) writeSeparate(member int) sketch.Procedure {
	s.startWriting(member)
	w := &separateWriter{system: s, listedBy: map[view]sketch.NodeID{}}
	for id, t := range s.proc.Terms {
		w.writeTerm(constraint.TermID(id), t)
	}
	for i := 0; i < len(w.pending); i++ {
		n := w.pending[i]
		w.writeBounds(n)
		if w.isNumber(n.id) {
			continue
		}
		if other, listed := w.listedBy[n.view]; listed {
			w.addMeet(other, n.id, sketch.SameShape)
		} else if len(s.all[n.view.shape].arcs) > 0 {
			w.listedBy[n.view] = n.id
			w.writeCapabilities(n)
		}
	}
	return s.finishWriting()
}

func (w *separateWriter) writeTerm(id constraint.TermID, t constraint.Term) {
	o, v := &w.out, w.proc.Vars[t.Var]
	isBase := t.Parent == constraint.NoTerm
	switch {
	case v.Kind == constraint.Self && isFormal(w.proc, t):
		if f := w.formal(sketch.SlotOf(t.Label)); f != nil {
			o.Terms[id], f.Lower, f.Upper = f.Node, w.solved(id).lower, w.solved(id).upper
		}
	case v.Kind == constraint.Shared && isBase:
		o.Terms[id] = w.newNode(sketch.Node{})
		o.Globals = append(o.Globals, sketch.GlobalUse{Node: o.Terms[id], Global: v.Ref})
	case v.Kind == constraint.Frame && isBase:
		o.Terms[id] = w.newNode(sketch.Node{Uses: sketch.StackAddress})
		o.Locals = append(o.Locals, sketch.Local{Node: o.Terms[id], Offset: v.Ref, Size: v.Size, Address: true})
	case v.Kind == constraint.Slot && isBase:
		o.Terms[id] = w.newNode(sketch.Node{Size: v.Size})
		o.Locals = append(o.Locals, sketch.Local{Node: o.Terms[id], Offset: v.Ref, Size: v.Size})
	}
	if o.Terms[id] != 0 {
		n := w.root(w.firstNode + int32(id))
		w.pending = append(w.pending, separateNode{o.Terms[id], w.nodes[n].view, [2]int32{n, -1}})
	}
}

// writeBounds gives a node its class, and each atom of its bounds as evidence. Atoms that
// contradict each other then make a union (example 4.2).
func (w *separateWriter) writeBounds(n separateNode) {
	x := &w.out.Nodes[n.id]
	for _, solved := range n.solved {
		if solved >= 0 {
			x.Lower, x.Upper, x.Class = w.union(x.Lower, w.nodes[solved].lower), w.union(x.Upper, w.nodes[solved].upper), w.classOf(solved)
		}
	}
	for _, a := range w.strongest(x.Lower, false) {
		w.out.Evidence = append(w.out.Evidence, sketch.Evidence{Node: n.id, Atom: a, Weight: sketch.Direct})
	}
	for _, a := range w.strongest(x.Upper, true) {
		w.out.Evidence = append(w.out.Evidence, sketch.Evidence{Node: n.id, Atom: a, Weight: sketch.Direct, Upper: true})
	}
}

// isNumber reports whether a node's own size or bounds show it to be no pointer. Its shape may be
// a pointer's all the same: one cast, or one union, unifies the two.
func (w *separateWriter) isNumber(id sketch.NodeID) bool {
	n, word := w.out.Nodes[id], int32(w.program.Target.PointerSize)
	if n.Size != 0 && n.Size < word {
		return true
	}
	atoms := w.union(n.Lower, n.Upper)
	isInt := func(a constraint.Atom) bool { return w.kind[a] == isInteger }
	return w.intersect(atoms, w.ofPointers) == 0 && slices.ContainsFunc(w.atoms(atoms), isInt)
}

func (w *separateWriter) writeCapabilities(n separateNode) {
	for _, a := range w.all[n.view.shape].arcs {
		switch a.key.kind() {
		case constraint.Load:
			w.out.Nodes[n.id].Uses |= sketch.Dereferenced
			pointer := max(n.solved[0], n.solved[1])
			w.writePointee(n.id, separateNode{view: a.from(n.view.pos), solved: [2]int32{w.childOf(pointer, loadKey), w.childOf(pointer, storeKey)}})
		case constraint.Field:
			w.out.Nodes[n.id].Uses |= sketch.ByValue
			w.writeMember(n.id, n, a, sketch.Member)
		default:
			if child := w.addChild(n, a, 0); child != 0 {
				w.out.Indirect = append(w.out.Indirect, sketch.IndirectActual{Node: child, Function: n.id, Slot: sketch.SlotOf(a.key.label())})
			}
		}
	}
}

// writePointee writes the fields behind a pointer. A pointee that is a value in itself, as in
// x ⊑ p.store, is one field with no size.
func (w *separateWriter) writePointee(base sketch.NodeID, pointee separateNode) {
	hasFields := false
	for _, a := range w.all[pointee.view.shape].arcs {
		if a.key.kind() == constraint.Field {
			hasFields = true
			w.writeMember(base, pointee, a, sketch.Loaded)
		}
	}
	isBounded := func(n int32) bool { return n >= 0 && w.nodes[n].lower|w.nodes[n].upper != 0 }
	if !hasFields && (isBounded(pointee.solved[0]) || isBounded(pointee.solved[1])) && w.hasRoom() {
		pointee.id = w.newNode(sketch.Node{})
		w.pending = append(w.pending, pointee)
		w.out.Fields = append(w.out.Fields, sketch.Field{Base: base, Node: pointee.id, Typed: 1})
	}
}

func (w *separateWriter) writeMember(base sketch.NodeID, parent separateNode, a shapeArc, kind sketch.FieldKind) {
	label := a.key.shift(-parent.view.pos).label()
	if child := w.addChild(parent, a, label.Size); child != 0 {
		w.out.Fields = append(w.out.Fields, sketch.Field{Base: base, Node: child, Offset: label.Offset, Size: label.Size,
			Count: w.all[a.to.shape].count, Typed: 1, Kind: kind})
	}
}

// addChild queues the node that an arc leads to. It returns 0 if there is no room for it.
func (w *separateWriter) addChild(parent separateNode, a shapeArc, size int32) sketch.NodeID {
	if !w.hasRoom() {
		return 0
	}
	id := w.newNode(sketch.Node{Size: size})
	w.pending = append(w.pending, separateNode{id, a.to, [2]int32{w.childOf(parent.solved[0], a.key), w.childOf(parent.solved[1], a.key)}})
	return id
}

func (w *separateWriter) hasRoom() bool {
	full := len(w.pending) >= maxSeparateNodes
	w.overBudget = w.overBudget || full
	return !full
}
