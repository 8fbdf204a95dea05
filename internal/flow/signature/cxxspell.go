package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// reading is one way to read a mangled name, which leaves out the hidden parameters.
type reading struct {
	this bool
	// extra is the address of the result, before this. In a constructor or a destructor it is the
	// table of vtables, after this.
	extra bool
}

func memberPlacer(p *model.Program, member bool) *placer {
	if member && p.Image.Target.OS == "windows" {
		return newPlacer(p, "thiscall")
	}
	return newPlacer(p, "")
}

// placeReading lays out a reading. Certain is how many of the places precede any class that is passed
// by value, which is taken for one word.
func placeReading(p *model.Program, signature *cxx.Signature, r reading) (places []model.Spelled, certain int) {
	var params []model.Spelled
	if r.this {
		this := &ctype.Type{Kind: ctype.Pointer, Size: int64(p.Machine.PointerSize), Const: signature.Const, Elem: &ctype.Type{Kind: ctype.Struct, Name: signature.Scope}}
		if signature.Thunk || signature.Scope == "" {
			this.Elem = opaque(p)
		}
		params = append(params, model.Spelled{Name: "this", Type: this})
	}
	if r.extra && signature.Structor {
		params = append(params, model.Spelled{Name: "vtt", Type: opaque(p)})
	} else if r.extra {
		params = slices.Insert(params, 0, model.Spelled{Name: "result", Type: opaque(p)})
	}
	for _, t := range signature.Params {
		params = append(params, model.Spelled{Type: t})
	}
	placer, certain := memberPlacer(p, r.this), -1
	for i, param := range params {
		if param.Type == nil {
			if param.Type = opaque(p); certain < 0 {
				certain = len(places)
			}
		}
		for _, param.Param = range placer.argument(nil, param.Type, int32(i), false) {
			param.Value = model.Undefined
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
func (s *signer) spell(f *model.Function) bool {
	if s.p.Cxx == nil {
		return false
	}
	signature := s.p.Cxx.Signatures[f.Symbol]
	if signature == nil {
		if f.Virtual {
			signature = &cxx.Signature{}
			if owner := s.p.Cxx.Owner(s.p.Address(f)); owner != cxx.None {
				signature.Scope = s.p.Cxx.Classes[owner].Name
			}
			f.Spelled, _ = placeReading(s.p, signature, reading{true, f.Hidden})
			s.giveSpelled(f)
		}
		return false
	}
	least := -1
	for _, r := range []reading{{true, false}, {false, false}, {false, true}, {true, true}} {
		member := signature.Membership == cxx.Instance || f.Virtual
		if r.this && signature.Membership == cxx.Free || !r.this && member || r.extra && !s.mayHaveExtra(signature) {
			continue
		}
		places, certain := placeReading(s.p, signature, r)
		cost := s.misfit(f, places) + s.excess(f, places)
		whole := !signature.Variadic && !f.Variadic && (certain == len(places) || cost == 0 || !f.Imported && cost < costImpossible && s.misfit(f, places) == 0)
		if !whole && (certain < len(places) || signature.Variadic) {
			cost = s.misfit(f, places[:certain]) + costUnread
		}
		// A class by value may take several places, so counting them tells little.
		if certain < len(places) && (r.this == (signature.Membership == cxx.Scoped) && !member && signature.Membership != cxx.Free || r.extra && !f.Hidden && !s.returnsInMemory(f)) {
			cost += costUnread + costUnset
		}
		cost += s.prior(f, signature, r)
		if least < 0 || cost < least {
			if least, f.Spelled, f.Whole = cost, places, whole; !whole {
				f.Spelled = places[:certain]
			}
		}
	}
	if f.Whole {
		f.Given = model.Arity{}
	}
	if t := signature.Result; t != nil {
		results, _ := newPlacer(s.p, "").result(t)
		for _, r := range results {
			s.returns(f, r.Loc, model.NeedFor(uint8(r.Size)))
		}
		f.Void = t.Kind == ctype.Void
	}
	if !signature.Variadic && !f.Variadic && (f.Whole || !f.Imported) {
		s.giveSpelled(f)
	}
	return f.Whole
}

// prior is the cost of a reading, apart from how its parameters are used.
func (s *signer) prior(f *model.Function, signature *cxx.Signature, r reading) (cost int) {
	switch {
	case r.this || signature.Membership == cxx.Free:
	case signature.Membership == cxx.InClass:
		cost = costUnlikely
	default:
		cost = costStatic
	}
	switch {
	case f.Hidden && !r.extra:
		cost += costMisfit
	case !r.extra:
	case signature.Structor:
		cost += costUnlikely
	case !f.Hidden && !s.returnsInMemory(f):
		if cost += costUnlikely; s.p.Machine.Link == ir.None && len(f.Exits) > 0 && !slices.ContainsFunc(f.Calls, func(c model.Call) bool { return c.Tail }) {
			cost += costImpossible
		}
	case signature.Membership == cxx.Scoped && !r.this: // likelier than a member that returns this
		cost = 0
	}
	if r.this && !r.extra && signature.Membership == cxx.Scoped && !f.Virtual && s.returnsInMemory(f) {
		cost += costStatic
	}
	// Only structors write where an object has its pointer to its vtable.
	if r.this && !r.extra && !signature.Structor && s.p.Cxx.IsDynamic(signature.Scope) && s.storesAtStart(f, func(model.Value) bool { return true }) && s.returnsInMemory(f) {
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
func (s *signer) misfit(f *model.Function, places []model.Spelled) (cost int) {
	for _, p := range places {
		bytes := bytesRead(f, p.Loc)
		if !p.Float && !p.Loc.OnStack() && bytes > max(p.Size, 4) || p.Type.Kind == ctype.Pointer && bytes != 0 && bytes < p.Size {
			cost += costMisfit
		}
	}
	return cost
}

// excess is the cost of having more or fewer parameters than the function and its callers show.
func (s *signer) excess(f *model.Function, places []model.Spelled) (cost int) {
	for _, e := range f.Entries {
		if f.Nodes[e.Value].Bytes() != 0 && e.Loc != model.Loc(s.p.Machine.ResultPointer) && !slices.ContainsFunc(places, func(p model.Spelled) bool { return p.Loc == e.Loc }) {
			return costImpossible
		}
	}
	callers, own := someCallers(f), s.arityOf(places)
	if most(callers, func(c model.Caller) bool {
		a := s.guessArity(c.From, c.Call, true)
		return a.Ints > own.Ints || a.Words > own.Words
	}) {
		cost += costMisfit
	}
	ignored := 0
	for _, last := range slices.Backward(places) {
		if last.Float {
			continue
		}
		switch {
		case mayRead(f, last.Loc):
			return cost
		case ignored > 0:
			cost += costUnset
		case most(callers, func(c model.Caller) bool { return s.setUp(c.From, c.Call.In(last.Loc)).garbage }):
			cost += costUnread + costUnset
		case f.Imported:
			if most(callers, func(c model.Caller) bool {
				a := s.guessArity(c.From, c.Call, false)
				return a.Ints < own.Ints || a.Words < own.Words
			}) {
				cost += costUnset
			}
		case !f.Virtual:
			cost += costUnread
		}
		if ignored++; f.Imported || f.Virtual {
			break
		}
	}
	return cost
}

func bytesRead(f *model.Function, l model.Loc) int32 {
	if v := model.Find(f.Entries, l); v != model.Undefined {
		return int32(f.Nodes[v].Bytes())
	}
	return 0
}

// mayRead reports whether a function reads an argument, or jumps with it to code that we cannot see.
func mayRead(f *model.Function, l model.Loc) bool {
	v := model.Find(f.Entries, l)
	return v != model.Undefined && (f.Nodes[v].Need != 0 || f.Nodes[v].Used ||
		slices.ContainsFunc(f.Calls, func(c model.Call) bool { return c.Callee == nil && c.Tail && c.In(l) == v }))
}

func (s *signer) arityOf(places []model.Spelled) (a model.Arity) {
	for _, p := range places {
		a = a.AtLeast(s.upTo(p.Loc))
	}
	return a
}

// giveSpelled makes callers pass the spelled parameters.
func (s *signer) giveSpelled(f *model.Function) {
	f.Given = f.Given.AtLeast(s.arityOf(f.Spelled))
	for _, p := range f.Spelled {
		size := model.NeedFor(uint8(p.Size))
		if p.Type.Kind == ctype.Unknown {
			size = model.AnySize
		}
		s.give(f, p.Loc, size)
	}
}

// takeSpelled puts a whole signature in place of the inferred one, which has floats last.
func (s *signer) takeSpelled(f *model.Function) {
	if !f.Whole {
		return
	}
	inferred := f.Params
	f.Params = nil
	if len(inferred) > 0 && inferred[0].Loc == model.Loc(s.p.Machine.ResultPointer) {
		f.Params = inferred[:1:1]
	}
	hidden, numbers := int32(len(f.Params)), map[int]int{}
	for _, p := range f.Spelled {
		p.Value, p.Of = model.Find(f.Entries, p.Loc), p.Of+hidden
		if i := slices.IndexFunc(inferred, func(q model.Param) bool { return q.Loc == p.Loc }); i >= 0 {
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
