package solve

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// termUse is how a procedure's constraints use one term.
type termUse struct {
	at             uint64 // the first instruction that mentions it
	typed, weak    int32  // constraints that mention it
	sources        int32  // variables that flow into it
	element        int32  // the constraint that makes it p+k+stride·i, plus one, if it is only dereferenced
	field          int32  // its index in Fields, plus one
	loadedFrom     int32  // likewise, for the field that it is a plain copy of
	child, sibling constraint.TermID
	hasFields      bool
	moved          bool // nothing looks at it between a load and a store
}

// writeShared returns the sketches of a member: its own nodes and fields, and where they meet others.
func (s *system) writeShared(member int) sketch.Procedure {
	s.startWriting(member)
	s.survey()
	for id, t := range s.proc.Terms {
		if t.Parent == constraint.NoTerm {
			s.writeVariable(constraint.TermID(id), s.proc.Vars[t.Var])
		}
	}
	for id, t := range s.proc.Terms {
		if t.Parent != constraint.NoTerm {
			s.writeDerived(constraint.TermID(id))
		}
	}
	sums := s.sums[s.firstSum[member]:]
	for i := range s.proc.Constraints {
		switch c := &s.proc.Constraints[i]; c.Kind {
		case constraint.Add, constraint.Sub:
			s.out.Sums = append(s.out.Sums, sketch.Sum{X: s.nodeOf(c.Left), Y: s.nodeOf(c.Right), Z: s.nodeOf(c.Result),
				Subtract: sums[0].subtract, Kind: sums[0].kind})
			sums = sums[1:]
		case constraint.Extent:
			base, _, _ := s.dereference(c.Left)
			s.out.Extents = append(s.out.Extents, sketch.Extent{Node: base, Size: c.Offset, Stride: c.Stride, AtLeast: c.Weak})
		case constraint.Bits, constraint.Array:
			s.writeShape(c)
		case constraint.Subtype:
			if s.terms[c.Right].element != int32(i+1) {
				s.writeSubtype(c)
			}
		}
	}
	for id, t := range s.proc.Terms {
		v := s.proc.Vars[t.Var]
		if t.Parent == constraint.NoTerm && (v.Kind == constraint.Instance || v.Kind == constraint.Reference) {
			s.writeCall(constraint.TermID(id), v)
		}
	}
	return s.finishWriting()
}

// survey counts how each term is used.
func (w *writer) survey() {
	w.terms = graph.Zeroed(w.terms, len(w.proc.Terms))
	for i, c := range w.proc.Constraints {
		if c.Kind.IsShape() {
			continue
		}
		for _, id := range c.Operands() {
			use := &w.terms[id]
			if use.typed+use.weak == 0 {
				use.at = c.At
			}
			if c.Weak {
				use.weak++
			} else {
				use.typed++
			}
		}
		if _, isConstant := constant(w.proc, c.Left); c.Kind == constraint.Subtype && !isConstant {
			w.terms[c.Right].sources++
			if c.Offset != 0 || c.Stride != 0 {
				w.terms[c.Right].element = int32(i + 1)
			}
		}
	}
	for id := constraint.TermID(len(w.terms) - 1); id >= 0; id-- {
		t, use := w.proc.Terms[id], &w.terms[id]
		if t.Parent != constraint.NoTerm {
			parent := &w.terms[t.Parent]
			parent.hasFields = parent.hasFields || t.Label.Kind == constraint.Field
			use.sibling, parent.child = parent.child, id
		}
		if use.element != 0 && !w.isElement(id) {
			use.element = 0
		}
	}
}

// isElement reports whether a term is only the address in p[i].x. It needs no node of its own.
func (w *writer) isElement(id constraint.TermID) bool {
	t, use := w.proc.Terms[id], w.terms[id]
	isTemporary := t.Parent == constraint.NoTerm && w.proc.Vars[t.Var].Kind == constraint.Local && use.typed+use.weak == 1
	base := w.proc.Terms[w.proc.Constraints[use.element-1].Left]
	return isTemporary && use.child != 0 && w.isPointee(use.child) && base.Parent == constraint.NoTerm
}

func (w *writer) isPointee(id constraint.TermID) bool {
	kind := w.proc.Terms[id].Label.Kind
	return kind == constraint.Load || kind == constraint.Store
}

// solvedNode returns a node with the bounds and the class that a term was solved to.
func (s *system) solvedNode(id constraint.TermID, size int32) sketch.Node {
	x := s.solved(id)
	return sketch.Node{Lower: x.lower, Upper: x.upper, Size: size, Class: s.classOf(s.firstNode + int32(id))}
}

// nodeOf returns the node of a term. A pointee that is used whole becomes its own first field.
func (s *system) nodeOf(id constraint.TermID) sketch.NodeID {
	if s.out.Terms[id] == 0 {
		s.out.Terms[id] = s.newNode(s.solvedNode(id, 0))
		if s.isPointee(id) {
			s.addField(id, sketch.Field{Node: s.out.Terms[id], Typed: 1})
		}
	}
	return s.out.Terms[id]
}

// dereference returns the node that a term points into, and where.
func (s *system) dereference(id constraint.TermID) (base sketch.NodeID, offset, stride int32) {
	if element := s.terms[id].element; element != 0 {
		c := &s.proc.Constraints[element-1]
		id, offset, stride = c.Left, c.Offset, c.Stride
	}
	base = s.nodeOf(id)
	s.out.Nodes[s.representative(base)].Uses |= sketch.Dereferenced
	return base, offset, stride
}

// addField adds a field of a term that is p.load or p.store.
func (s *system) addField(pointee constraint.TermID, f sketch.Field) {
	t := s.proc.Terms[pointee]
	var offset int32
	f.Base, offset, f.Stride = s.dereference(t.Parent)
	f.Offset += offset
	if t.Label.Kind == constraint.Store {
		f.Kind = sketch.Stored
	}
	s.out.Fields = append(s.out.Fields, f)
}

func (s *system) writeVariable(id constraint.TermID, v constraint.Var) {
	o := &s.out
	switch v.Kind {
	case constraint.Local:
		if s.terms[id].element == 0 {
			o.Terms[id] = s.newNode(s.solvedNode(id, v.Size))
		}
	case constraint.Shared:
		o.Globals = append(o.Globals, sketch.GlobalUse{Node: s.nodeOf(id), Global: v.Ref})
	case constraint.Reference:
		s.nodeOf(id)
	case constraint.Frame:
		o.Nodes[s.nodeOf(id)].Uses |= sketch.StackAddress
		o.Locals = append(o.Locals, sketch.Local{Node: o.Terms[id], Offset: v.Ref, Size: v.Size, Address: true})
	case constraint.Slot:
		o.Terms[id] = s.newNode(s.solvedNode(id, v.Size))
		o.Locals = append(o.Locals, sketch.Local{Node: o.Terms[id], Offset: v.Ref, Size: v.Size})
	}
}

func (s *system) writeDerived(id constraint.TermID) {
	t, use := s.proc.Terms[id], s.terms[id]
	base := s.proc.Vars[t.Var].Kind
	switch {
	case s.isPointee(id):
		s.dereference(t.Parent)
		if !use.hasFields && use.child != 0 {
			s.nodeOf(id)
		}
	case t.Label.Kind == constraint.Field:
		s.writeField(id)
	case isFormal(s.proc, t) && base == constraint.Self:
		if f := s.formal(sketch.SlotOf(t.Label)); f != nil {
			n := s.solvedNode(id, s.out.Nodes[f.Node].Size)
			s.out.Terms[id], s.out.Nodes[f.Node], f.Lower, f.Upper = f.Node, n, n.Lower, n.Upper
		}
	case isFormal(s.proc, t) && base == constraint.Instance:
		s.nodeOf(id)
	default:
		call := sketch.IndirectActual{Function: s.nodeOf(t.Parent), Node: s.nodeOf(id), Slot: sketch.SlotOf(t.Label)}
		s.out.Indirect = append(s.out.Indirect, call)
	}
}

// maxUses keeps a count of uses within a uint16.
const maxUses = 1<<16 - 1

func (s *system) writeField(id constraint.TermID) {
	t, use := s.proc.Terms[id], &s.terms[id]
	n := s.solvedNode(id, t.Label.Size)
	// The other side of a field tells of the pointer's aliases, and not of this access.
	if kind := s.proc.Terms[t.Parent].Label.Kind; kind == constraint.Store {
		n.Upper = 0
	} else if kind == constraint.Load && s.proc.Declared {
		n.Lower = 0
	}
	s.out.Terms[id] = s.newNode(n)
	f := sketch.Field{At: use.at, Node: s.out.Terms[id], Offset: t.Label.Offset, Size: t.Label.Size, Count: t.Label.Count,
		Typed: uint16(min(use.typed, maxUses)), Weak: uint16(min(use.weak, maxUses))}
	if f.Typed == 0 && f.Weak == 0 {
		f.Typed = 1
	}
	if s.isPointee(t.Parent) {
		s.addField(t.Parent, f)
	} else {
		f.Base, f.Kind = s.nodeOf(t.Parent), sketch.Member
		s.out.Nodes[f.Base].Uses |= sketch.ByValue
		s.out.Fields = append(s.out.Fields, f)
	}
	use.field = int32(len(s.out.Fields))
}

func (w *writer) writeShape(c *constraint.Constraint) {
	shape := sketch.Shape{Field: w.terms[c.Left].field - 1}
	if c.Kind == constraint.Bits {
		shape.First, shape.Width, shape.Signed, shape.Written = c.Offset, max(c.Stride, -c.Stride), c.Stride < 0, !c.Weak
	} else {
		shape.Bytes, shape.Row = c.Offset, c.Stride
	}
	if shape.Field >= 0 {
		w.out.Shapes = append(w.out.Shapes, shape)
	}
}

func (s *system) writeSubtype(c *constraint.Constraint) {
	sub, subConstant := constant(s.proc, c.Left)
	super, superConstant := constant(s.proc, c.Right)
	evidence := sketch.Evidence{At: c.At, Weight: sketch.Direct}
	if c.Weak {
		evidence.Weight = sketch.Hint
	}
	whole := func(id constraint.TermID) bool { return s.isPointee(id) && s.out.Terms[id] == 0 }
	pointerOf := func(id constraint.TermID) sketch.NodeID { return s.nodeOf(s.proc.Terms[id].Parent) }
	isStruct := s.terms[c.Left].hasFields || s.terms[c.Right].hasFields
	switch {
	case subConstant && superConstant:
	case subConstant:
		evidence.Node, evidence.Atom = s.nodeOf(c.Right), sub
		s.out.Evidence = append(s.out.Evidence, evidence)
	case superConstant:
		evidence.Node, evidence.Atom, evidence.Upper = s.nodeOf(c.Left), super, true
		s.out.Evidence = append(s.out.Evidence, evidence)
	case whole(c.Left) && whole(c.Right):
		s.addMeet(pointerOf(c.Left), pointerOf(c.Right), sketch.PointeeCopy)
	case whole(c.Left) && isStruct:
		s.addMeet(pointerOf(c.Left), s.structValue(c.Right), sketch.PointeeCopy)
	case whole(c.Right) && isStruct:
		s.addMeet(pointerOf(c.Right), s.structValue(c.Left), sketch.PointeeCopy)
	default:
		s.writeFlow(c)
	}
}

func (s *system) structValue(id constraint.TermID) sketch.NodeID {
	n := s.nodeOf(id)
	s.out.Nodes[s.representative(n)].Uses |= sketch.ByValue
	return n
}

// offsetClass says whether a constraint with an offset is pointer or integer arithmetic. A shape is
// a pointer's if any one member of a union is, so there the operands' own bounds have to agree.
func (s *system) offsetClass(c *constraint.Constraint) sketch.Class {
	class, from := s.classOf(s.firstNode+int32(c.Right)), s.solved(c.Left)
	if class == sketch.Pointer && s.intersect(s.union(from.lower, from.upper), s.ofPointers) == 0 {
		return sketch.Undecided
	}
	return class
}

// writeFlow writes a constraint between two variables.
func (s *system) writeFlow(c *constraint.Constraint) {
	from, to := s.nodeOf(c.Left), s.nodeOf(c.Right)
	left, right := &s.terms[c.Left], &s.terms[c.Right]
	o := &s.out
	fromSize, toSize := o.Nodes[s.representative(from)].Size, o.Nodes[s.representative(to)].Size
	switch {
	case c.Offset != 0 || c.Stride != 0:
		o.Offsets = append(o.Offsets, sketch.Offset{From: from, To: to, Offset: c.Offset, Stride: c.Stride, Class: s.offsetClass(c)})
	case left.field != 0:
		right.moved, right.loadedFrom = c.Weak && s.solved(c.Right).upper == 0, left.field
		o.Values = append(o.Values, sketch.Value{Field: left.field - 1, Node: to, Moved: right.moved})
	case right.field != 0:
		value := sketch.Value{Field: right.field - 1, Node: from, Moved: left.moved}
		if c.Weak {
			value.Source = left.loadedFrom
		}
		o.Values = append(o.Values, value)
	case c.Weak:
		s.addMeet(from, to, sketch.WeakFlow)
	case right.sources > 1:
		s.addMeet(from, to, sketch.Phi)
	case fromSize != toSize && fromSize != 0 && toSize != 0:
		s.addMeet(from, to, sketch.Resized)
	default:
		s.rename(from, to)
	}
}
