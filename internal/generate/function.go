package generate

import (
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// generator makes the constraints of one function after another, reusing its buffers.
type generator struct {
	scope
	former
	f       *flow.Function
	buffer  constraint.Procedure
	terms   []term // by root, plus one
	objects []term // by stack object, plus one
	derived map[form]term
	stated  map[statement]bool
	wholes  map[flow.Value]term // by first half
	halves  map[flow.Value]bool // the accesses to half of a number: true for the second
	fills   []int32             // by root: how many lanes of constants are stored through it
	shapes
	families map[form]int64 // the constants stored at each address; nil until a call needs them
	roles    []role         // by value

	references []reference
	addresses  map[int64]int // index in references
}

// statement is a bound that is already among the constraints.
type statement struct {
	term
	atom  constraint.Atom
	lower bool
}

func (g *generator) generate(p *program, f *flow.Function, proc *constraint.Procedure) []reference {
	const reusable = 1 << 9
	if g.derived == nil || len(g.derived)+len(g.stated)+len(g.addresses) > reusable {
		g.derived, g.stated, g.addresses = map[form]term{}, map[statement]bool{}, map[int64]int{}
	}
	g.wholes = map[flow.Value]term{}
	clear(g.derived)
	clear(g.stated)
	clear(g.addresses)
	g.buffer = constraint.Procedure{Ins: proc.Ins,
		Vars: g.buffer.Vars[:0], Terms: g.buffer.Terms[:0], Constraints: g.buffer.Constraints[:0]}
	g.start(p, &g.buffer)
	g.f, g.references, g.families = f, nil, nil
	g.terms, g.objects = graph.Zeroed(g.terms, len(f.Nodes)), graph.Zeroed(g.objects, len(f.Objects))
	g.findForms()
	g.findRoles()
	g.joinAccesses()
	g.findLoops()
	g.findBitFields()

	g.at = p.Address(f)
	g.prototype(f)
	g.parameters()
	for _, v := range g.merged {
		g.merge(v)
	}
	for v := range f.Nodes {
		if n := &f.Nodes[v]; n.Need != 0 {
			g.at = n.Addr &^ p.Machine.ModeBit
			g.operation(flow.Value(v), n)
		}
	}
	g.returns()
	g.slots()
	proc.Vars, proc.Terms, proc.Constraints = slices.Clone(g.Vars), slices.Clone(g.Terms), slices.Clone(g.Constraints)
	return g.references
}

// variable returns the type variable of a root.
func (g *generator) variable(root flow.Value) term {
	if g.terms[root] == 0 {
		g.terms[root] = 1 + g.local(g.sizes[root])
	}
	return g.terms[root] - 1
}

// base returns the variable of the object that a form points into, and the form's offset in it.
func (g *generator) base(x form) (term, int64) {
	switch x.root {
	case noValue, number:
		return constraint.NoTerm, 0
	case absolute:
		return g.address(x), 0
	case frame:
		i := g.f.ObjectAt(x.offset)
		if i < 0 {
			return constraint.NoTerm, 0
		}
		o := g.f.Objects[i]
		if g.objects[i] == 0 {
			g.objects[i] = 1 + g.Fresh(constraint.Var{Kind: constraint.Frame, Ref: int32(o.Offset), Size: int32(o.Size)})
		}
		return g.objects[i] - 1, x.offset - o.Offset
	}
	if x.offset < -maxOffset || x.offset > maxOffset {
		return g.variable(x.root), 1
	}
	return g.variable(x.root), x.offset
}

// term returns a variable for the value of a form, or NoTerm for a number.
func (g *generator) term(x form) term {
	t, offset := g.base(x)
	if t == constraint.NoTerm || offset == 0 && x.stride == 0 || g.Vars[g.Terms[t].Var].Kind == constraint.Reference {
		return t
	}
	x.row = 0
	shifted, ok := g.derived[x]
	if !ok {
		shifted = g.local(g.width(x))
		g.derived[x] = shifted
		g.emit(constraint.Constraint{Left: t, Right: shifted, Offset: int32(offset), Stride: x.stride})
	}
	return shifted
}

func (g *generator) state(s statement, weak bool) {
	if s.term == constraint.NoTerm || g.stated[s] {
		return
	}
	g.stated[s] = !weak
	if s.lower {
		g.emit(constraint.Constraint{Left: g.Constant(s.atom), Right: s.term, Weak: weak})
	} else {
		g.emit(constraint.Constraint{Left: s.term, Right: g.Constant(s.atom), Weak: weak})
	}
}

// is says that a term holds an atom.
func (g *generator) is(t term, a constraint.Atom) { g.state(statement{t, a, true}, false) }

// usedAs says that the low bytes of a value are used as an atom. If the value is wider or
// narrower than that, only its being an integer carries over.
func (g *generator) usedAs(v flow.Value, size uint8, a constraint.Atom, weak bool) {
	x := g.narrowed(v, size)
	if x.root <= 0 {
		return
	}
	if width := g.width(x); width != 0 && width != size {
		if a >= constraint.Float {
			return
		}
		a = numeric(ir.NoSign, width)
	}
	g.state(statement{g.variable(x.root), a, false}, weak)
}

// numeric is the atom of the integers of a sign and size.
func numeric(sign ir.Sign, size uint8) constraint.Atom {
	a := [...]constraint.Atom{constraint.Num8, constraint.Int8, constraint.Uint8}[sign]
	for ; size > 1 && size <= 8; size /= 2 {
		a++
	}
	return a
}

// flowInto says that the low size bytes of a value become the value of a term.
func (g *generator) flowInto(v flow.Value, size uint8, to term) {
	g.formInto(g.narrowed(v, size), size, to)
}

func (g *generator) formInto(x form, size uint8, to term) {
	switch width := g.width(x); {
	case x.root == noValue:
	case x.root == number:
		g.constantInto(x.offset, size, to)
	case x.root == absolute && g.isLiteral(x):
		g.is(to, constraint.String)
		g.is(to, constraint.Literal)
	case width == size || width == 0 || size == 0:
		if x.root == absolute {
			g.take(x, 0)
		}
		if t := g.term(x); t != constraint.NoTerm {
			g.subtype(t, to)
		} else {
			g.is(to, constraint.Pointer)
		}
	case x.root > 0 && size <= 8 && width <= 8 && !g.isFloat(x.root):
		// A change of width makes a new value. Without an instruction for it, it is unsigned,
		// unless the processor keeps ints sign-extended.
		if width == 4 && size == 8 && g.Machine.ExtendsInts {
			g.state(statement{g.variable(x.root), constraint.Int32, false}, true)
		} else if width < size {
			g.state(statement{g.variable(x.root), numeric(ir.Unsigned, width), false}, true)
		} else {
			g.state(statement{g.variable(x.root), numeric(ir.NoSign, width), false}, true)
		}
		g.state(statement{to, numeric(ir.NoSign, size), false}, width > size)
	}
}

// constantInto takes what hints a constant gives. A zero may be NULL at one use and 0 at
// another, so constants never link the variables that they flow into.
func (g *generator) constantInto(n int64, size uint8, to term) {
	const smallest, largestSmall = -1 << 12, 255
	hint := numeric(ir.NoSign, size)
	switch {
	case n == 0 || n == 1:
		if size == 1 {
			g.is(to, constraint.Bit)
		}
		if n == 0 {
			return
		}
	case n < 0 && n >= smallest && (n != -1 || size != 8): // (size_t)-1 is as common as -1L
		g.is(to, constraint.Negative)
	case n > largestSmall || n < smallest:
		hint = constraint.Large
	case n > 1:
		hint = constraint.Small
	}
	// Where an int is as wide as a pointer, a constant is often all that tells them apart.
	isProof := size == 4 && g.word == 4 && n != 1 && n != -1
	if isProof {
		g.state(statement{to, constraint.Num32, false}, false)
	}
	if size != 0 && (!isProof || hint != constraint.Num32) {
		g.state(statement{to, hint, false}, true)
	}
}

// formal returns the term of one location of a parameter or result.
func (g *generator) formal(function term, label constraint.Label, params []flow.Param, i int) term {
	t := g.Derive(function, label)
	if isPart(params, i) && !params[i].Half {
		size := params[i].Size
		if size == 0 {
			size = int32(g.word)
		}
		return g.Derive(t, field(size, int64(params[i].Offset)))
	}
	return t
}

func (g *generator) parameters() {
	for i, param := range g.f.Params {
		if param.Packed {
			g.packed(g.Derive(g.Self(), in(param.Of)), param, false)
			continue
		}
		if param.Indirect {
			if g.f.Nodes[param.Value].Need != 0 {
				g.subtype(g.Derive(g.Self(), in(param.Of)), g.Derive(g.variable(param.Value), store))
			}
			continue
		}
		if param.Half {
			g.half(g.formal(g.Self(), in(param.Of), g.f.Params, i), param.Value, isSecond(g.f.Params, i))
			continue
		}
		if param.Of >= 0 && param.Loc.OnStack() && isPart(g.f.Params, i) && param.Offset == 0 {
			g.inPlace(param)
		}
		if param.Of < 0 || g.f.Nodes[param.Value].Need == 0 && isPart(g.f.Params, i) {
			continue
		}
		t := g.formal(g.Self(), in(param.Of), g.f.Params, i)
		if param.Value != flow.Undefined {
			g.subtype(t, g.variable(param.Value))
		}
		if param.Float || param.Size > 8 { // only a long double is read so wide
			g.state(statement{t, profile.FloatAtom(int(floatSize(param))), false}, false)
		}
	}
}

// packed states the two floats that one register of a struct holds.
func (g *generator) packed(whole term, p flow.Param, flowsOut bool) {
	for _, at := range [...]int32{p.Offset, p.Offset + 4} {
		g.state(statement{g.Derive(whole, field(4, int64(at))), constraint.Float, flowsOut}, false)
	}
}

// inPlace ties a struct that is passed on the stack to the uses of its address.
func (g *generator) inPlace(param flow.Param) {
	at := form{root: frame, offset: int64(g.f.Machine.ReturnAddress+g.f.Machine.Shadow) + param.Loc.Offset()}
	if object, offset := g.base(at); object != constraint.NoTerm && offset == 0 {
		g.subtype(g.Derive(g.Self(), in(param.Of)), g.Derive(object, store))
	}
}

func floatSize(p flow.Param) int32 {
	if p.Size == 0 {
		return 8
	}
	return p.Size
}

func (g *generator) returns() {
	for i, result := range g.f.Results {
		if result.Packed {
			g.packed(g.Derive(g.Self(), out), result, true)
			continue
		}
		t := g.formal(g.Self(), out, g.f.Results, i)
		if result.Float {
			g.is(t, profile.FloatAtom(int(floatSize(result))))
		}
		for _, exit := range g.f.Exits {
			g.at = exit.Addr &^ g.Machine.ModeBit
			g.pass(exit.In(result.Loc), g.f.Results, i, t)
		}
	}
}

// merge lets the operands of a Phi flow into the root of its cycle.
func (g *generator) merge(v flow.Value) {
	n, own := &g.f.Nodes[v], g.formOf(v)
	size := g.width(own)
	for _, operand := range g.f.Operands(n) {
		if x := g.narrowed(operand, size); x.root != own.root {
			g.at = g.f.Nodes[operand].Addr &^ g.Machine.ModeBit
			g.formInto(x.plus(-own.offset, 0), size, g.variable(own.root))
		}
	}
}
