package flow

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/ir"
)

// Spelled is the place of a parameter, or of a part of one, that C++ gives.
type Spelled struct {
	Param
	Name string
	Type *ctype.Type // of kind Unknown if only its place is known; a class is a struct with only a name
}

// reading is one way to read a mangled name, which leaves out the hidden parameters.
type reading struct {
	this bool
	// extra is the address of the result, before this. In a constructor or a destructor it is the
	// table of vtables, after this.
	extra bool
}

func (p *Program) memberPlacer(member bool) *placer {
	if member && p.Image.Target.OS == "windows" {
		return p.newPlacer("thiscall")
	}
	return p.newPlacer("")
}

// place lays out a reading. Certain is how many of the places precede any class that is passed
// by value, which is taken for one word.
func (p *Program) place(signature *cxx.Signature, r reading) (places []Spelled, certain int) {
	var params []Spelled
	if r.this {
		this := &ctype.Type{Kind: ctype.Pointer, Size: int64(p.Machine.PointerSize), Const: signature.Const, Elem: &ctype.Type{Kind: ctype.Struct, Name: signature.Scope}}
		if signature.Thunk || signature.Scope == "" {
			this.Elem = p.opaque()
		}
		params = append(params, Spelled{Name: "this", Type: this})
	}
	if r.extra && signature.Structor {
		params = append(params, Spelled{Name: "vtt", Type: p.opaque()})
	} else if r.extra {
		params = slices.Insert(params, 0, Spelled{Name: "result", Type: p.opaque()})
	}
	for _, t := range signature.Params {
		params = append(params, Spelled{Type: t})
	}
	placer, certain := p.memberPlacer(r.this), -1
	for i, param := range params {
		if param.Type == nil {
			if param.Type = p.opaque(); certain < 0 {
				certain = len(places)
			}
		}
		for _, param.Param = range placer.argument(nil, param.Type, int32(i), false) {
			param.Value = Undefined
			places = append(places, param)
		}
	}
	if certain < 0 {
		certain = len(places)
	}
	return places, certain
}

// The costs of a reading.
const (
	costStatic     = 1 // or costUnlikely, where the scope is known to be a class
	costUnset      = 2 // callers do not seem to set its last parameter
	costUnlikely   = 3
	costUnread     = 4 // the function ignores its last parameter
	costMisfit     = 5 // a parameter is read at the wrong width, or callers set one more
	costImpossible = 16
)

// spell gives a function the parameters of its name, or else the this of a virtual function.
// It reports whether they are all that it has.
func (s *signer) spell(f *Function) bool {
	if s.p.Cxx == nil {
		return false
	}
	signature := s.p.Cxx.Signatures[f.Symbol]
	if signature == nil {
		if f.virtual {
			signature = &cxx.Signature{}
			if owner := s.p.Cxx.Owner(s.p.Address(f)); owner != cxx.None {
				signature.Scope = s.p.Cxx.Classes[owner].Name
			}
			f.Spelled, _ = s.p.place(signature, reading{true, f.hidden})
			s.giveSpelled(f)
		}
		return false
	}
	least := -1
	for _, r := range []reading{{true, false}, {false, false}, {false, true}, {true, true}} {
		member := signature.Membership == cxx.Instance || f.virtual
		if r.this && signature.Membership == cxx.Free || !r.this && member || r.extra && !s.mayHaveExtra(signature) {
			continue
		}
		places, certain := s.p.place(signature, r)
		cost := s.misfit(f, places) + s.excess(f, places)
		whole := !signature.Variadic && !f.Variadic && (certain == len(places) || cost == 0 || !f.Imported && cost < costImpossible && s.misfit(f, places) == 0)
		if !whole && (certain < len(places) || signature.Variadic) {
			cost = s.misfit(f, places[:certain]) + costUnread
		}
		// A class by value may take several places, so counting them tells little.
		if certain < len(places) && (r.this == (signature.Membership == cxx.Scoped) && !member && signature.Membership != cxx.Free || r.extra && !f.hidden && !s.returnsInMemory(f)) {
			cost += costUnread + costUnset
		}
		cost += s.prior(f, signature, r)
		if least < 0 || cost < least {
			if least, f.Spelled, f.whole = cost, places, whole; !whole {
				f.Spelled = places[:certain]
			}
		}
	}
	if f.whole {
		f.given = arity{}
	}
	if t := signature.Result; t != nil {
		results, _ := s.p.newPlacer("").result(t)
		for _, r := range results {
			s.returns(f, r.Loc, need(uint8(r.Size)))
		}
		f.void = t.Kind == ctype.Void
	}
	if !signature.Variadic && !f.Variadic && (f.whole || !f.Imported) {
		s.giveSpelled(f)
	}
	return f.whole
}

// prior is the cost of a reading, apart from how its parameters are used.
func (s *signer) prior(f *Function, signature *cxx.Signature, r reading) (cost int) {
	switch {
	case r.this || signature.Membership == cxx.Free:
	case signature.Membership == cxx.InClass:
		cost = costUnlikely
	default:
		cost = costStatic
	}
	switch {
	case f.hidden && !r.extra:
		cost += costMisfit
	case !r.extra:
	case signature.Structor:
		cost += costUnlikely
	case !f.hidden && !s.returnsInMemory(f):
		if cost += costUnlikely; s.p.Machine.Link == ir.None && len(f.Exits) > 0 && !slices.ContainsFunc(f.Calls, func(c Call) bool { return c.Tail }) {
			cost += costImpossible
		}
	case signature.Membership == cxx.Scoped && !r.this: // likelier than a member that returns this
		cost = 0
	}
	if r.this && !r.extra && signature.Membership == cxx.Scoped && !f.virtual && s.returnsInMemory(f) {
		cost += costStatic
	}
	// Only structors write where an object has its pointer to its vtable.
	if r.this && !r.extra && !signature.Structor && s.p.Cxx.IsDynamic(signature.Scope) && s.storesAtStart(f, func(Value) bool { return true }) && s.returnsInMemory(f) {
		cost += costMisfit
	}
	return cost
}

func (s *signer) mayHaveExtra(signature *cxx.Signature) bool {
	if signature.Structor {
		return signature.OfBase
	}
	return signature.Result == nil && s.p.Machine.ResultPointer == ir.None
}

// misfit is the cost of the parameters that a function reads at the wrong width.
func (s *signer) misfit(f *Function, places []Spelled) (cost int) {
	for _, p := range places {
		bytes := f.bytesRead(p.Loc)
		if !p.Float && !p.Loc.OnStack() && bytes > max(p.Size, 4) || p.Type.Kind == ctype.Pointer && bytes != 0 && bytes < p.Size {
			cost += costMisfit
		}
	}
	return cost
}

// excess is the cost of having more or fewer parameters than the function and its callers show.
func (s *signer) excess(f *Function, places []Spelled) (cost int) {
	for _, e := range f.entries {
		if f.Nodes[e.Value].Bytes() != 0 && e.Loc != Loc(s.p.Machine.ResultPointer) && !slices.ContainsFunc(places, func(p Spelled) bool { return p.Loc == e.Loc }) {
			return costImpossible
		}
	}
	callers, own := f.someCallers(), s.arityOf(places)
	if most(callers, func(c caller) bool {
		a := s.guessArity(c.f, c.call, true)
		return a.ints > own.ints || a.words > own.words
	}) {
		cost += costMisfit
	}
	ignored := 0
	for _, last := range slices.Backward(places) {
		if last.Float {
			continue
		}
		switch {
		case f.mayRead(last.Loc):
			return cost
		case ignored > 0:
			cost += costUnset
		case most(callers, func(c caller) bool { return s.setUp(c.f, c.call.In(last.Loc)).garbage }):
			cost += costUnread + costUnset
		case f.Imported:
			if most(callers, func(c caller) bool {
				a := s.guessArity(c.f, c.call, false)
				return a.ints < own.ints || a.words < own.words
			}) {
				cost += costUnset
			}
		case !f.virtual:
			cost += costUnread
		}
		if ignored++; f.Imported || f.virtual {
			break
		}
	}
	return cost
}

func (f *Function) bytesRead(l Loc) int32 {
	if v := find(f.entries, l); v != Undefined {
		return int32(f.Nodes[v].Bytes())
	}
	return 0
}

// mayRead reports whether a function reads an argument, or jumps with it to code that we cannot see.
func (f *Function) mayRead(l Loc) bool {
	v := find(f.entries, l)
	return v != Undefined && (f.Nodes[v].Need != 0 || f.Nodes[v].used ||
		slices.ContainsFunc(f.Calls, func(c Call) bool { return c.Callee == nil && c.Tail && c.In(l) == v }))
}

func (s *signer) arityOf(places []Spelled) (a arity) {
	for _, p := range places {
		a = a.atLeast(s.upTo(p.Loc))
	}
	return a
}

// giveSpelled makes callers pass the spelled parameters.
func (s *signer) giveSpelled(f *Function) {
	f.given = f.given.atLeast(s.arityOf(f.Spelled))
	for _, p := range f.Spelled {
		size := need(uint8(p.Size))
		if p.Type.Kind == ctype.Unknown {
			size = AnySize
		}
		s.give(f, p.Loc, size)
	}
}

// takeSpelled puts a whole signature in place of the inferred one, which has floats last.
func (s *signer) takeSpelled(f *Function) {
	if !f.whole {
		return
	}
	inferred := f.Params
	f.Params = nil
	if len(inferred) > 0 && inferred[0].Loc == Loc(s.p.Machine.ResultPointer) {
		f.Params = inferred[:1:1]
	}
	hidden, numbers := int32(len(f.Params)), map[int]int{}
	for _, p := range f.Spelled {
		p.Value, p.Of = find(f.entries, p.Loc), p.Of+hidden
		if i := slices.IndexFunc(inferred, func(q Param) bool { return q.Loc == p.Loc }); i >= 0 {
			if numbers[int(inferred[i].Of)] = int(p.Of); p.Type.Kind == ctype.Unknown {
				p.Size = inferred[i].Size
			}
		}
		if !p.Loc.OnStack() && len(s.p.Machine.IntArgs) == 0 {
			f.Convention = "thiscall"
		}
		f.Params = append(f.Params, p.Param)
	}
	for i, old := range f.Alloc {
		number, kept := numbers[old]
		if f.Alloc[i] = number; !kept {
			f.Alloc = nil
			break
		}
	}
}
