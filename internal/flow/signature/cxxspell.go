package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/callconv"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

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
func (s *finder) spell(f *model.Function) bool {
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
	for _, r := range readings(f, signature) {
		if places, whole, cost := s.tryReading(f, signature, r); least < 0 || cost < least {
			least, f.Spelled, f.Whole = cost, places, whole
		}
	}
	if f.Whole {
		f.Given = model.Arity{}
	}
	if t := signature.Result; t != nil {
		for _, r := range resultsOf(f.Machine, callconv.Place(f.Machine, callconv.Prototype{Result: t}).Result, t) {
			s.returns(f, r.Loc, model.NeedFor(uint8(r.Size)))
		}
		f.Void = t.Kind == ctype.Void
	}
	if !signature.Variadic && !f.Variadic && (f.Whole || !f.Imported) {
		s.giveSpelled(f)
	}
	return f.Whole
}

// tryReading returns the places that a reading gives for certain, whether they are all, and its cost.
func (s *finder) tryReading(f *model.Function, signature *cxx.Signature, r reading) (places []model.Spelled, whole bool, cost int) {
	places, certain := placeReading(s.p, signature, r)
	takesClass, misfit := certain < len(places), s.misfit(f, places)
	cost = misfit + s.excess(f, places)
	classFitsWord := cost == 0 || !f.Imported && cost < costImpossible && misfit == 0
	whole = !signature.Variadic && !f.Variadic && (!takesClass || classFitsWord)
	if !whole && (takesClass || signature.Variadic) {
		cost = s.misfit(f, places[:certain]) + costUnread
	}
	// A class by value may take several places, so counting them tells little. The usual reading wins.
	thisInDoubt := (signature.Membership == cxx.Scoped || signature.Membership == cxx.InClass) && !f.Virtual
	unusualThis := thisInDoubt && r.this == (signature.Membership == cxx.Scoped)
	if takesClass && (unusualThis || r.extra && !s.hasResultAddress(f)) {
		cost += costUnread + costUnset
	}
	if !whole {
		places = places[:certain]
	}
	return places, whole, cost + s.prior(f, signature, r)
}

func (s *finder) hasResultAddress(f *model.Function) bool { return f.Hidden || s.returnsInMemory(f) }

// prior is the cost of a reading, apart from how its parameters are used.
func (s *finder) prior(f *model.Function, signature *cxx.Signature, r reading) (cost int) {
	if signature.Microsoft {
		if r.extra == signature.Structor { // most classes are returned in memory, and few have virtual bases
			return costUnlikely
		}
		return 0
	}
	switch {
	case r.this || signature.Membership == cxx.Free:
	case signature.Membership == cxx.InClass:
		cost = costUnlikely
	default:
		cost = costStatic
	}
	switch {
	case !r.extra:
		cost += s.costOfNoResultAddress(f, signature, r)
	case signature.Structor:
		cost += costUnlikely
	case !s.hasResultAddress(f):
		cost += costUnlikely
		// On x86 a function hands that address back, unless it leaves that to a tail call.
		isTail := func(c model.Call) bool { return c.Tail }
		if f.Machine.Link == ir.None && len(f.Exits) > 0 && !slices.ContainsFunc(f.Calls, isTail) {
			cost += costImpossible
		}
	case signature.Membership == cxx.Scoped && !r.this: // likelier than a member that returns this
		cost = 0
	}
	return cost
}

// costOfNoResultAddress weighs the signs that a function returns in memory, against a reading in which it does not.
func (s *finder) costOfNoResultAddress(f *model.Function, signature *cxx.Signature, r reading) (cost int) {
	if f.Hidden {
		cost += costMisfit
	}
	if !r.this || !s.returnsInMemory(f) {
		return cost
	}
	if signature.Membership == cxx.Scoped && !f.Virtual {
		cost += costStatic
	}
	// Only structors write where an object has its pointer to its vtable.
	if !signature.Structor && s.p.Cxx.IsDynamic(signature.Scope) && s.storesAtStart(f, anyValue) {
		cost += costMisfit
	}
	return cost
}

func anyValue(model.Value) bool { return true }

// misfit is the cost of the parameters that a function reads at the wrong width.
func (s *finder) misfit(f *model.Function, places []model.Spelled) (cost int) {
	for _, p := range places {
		bytes := bytesRead(f, p.Loc)
		tooWide := !p.Float && !p.Loc.OnStack() && bytes > max(p.Size, 4)
		tooNarrow := p.Type.Kind == ctype.Pointer && bytes != 0 && bytes < p.Size
		if tooWide || tooNarrow {
			cost += costMisfit
		}
	}
	return cost
}

// excess is the cost of having more or fewer parameters than the function and its callers show.
func (s *finder) excess(f *model.Function, places []model.Spelled) (cost int) {
	for _, e := range f.Entries {
		isPlaced := slices.ContainsFunc(places, func(p model.Spelled) bool { return p.Loc == e.Loc })
		if f.Nodes[e.Value].Bytes() != 0 && e.Loc != model.Loc(f.Machine.ResultPointer) && !isPlaced {
			return costImpossible
		}
	}
	callers, own := someCallers(f), arityOf(f.Machine, places)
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

// mayRead reports whether a function reads an argument, or jumps with it to code that we cannot see.
func mayRead(f *model.Function, l model.Loc) bool {
	v := model.Find(f.Entries, l)
	jumpsWithIt := func(c model.Call) bool { return c.Callee == nil && c.Tail && c.In(l) == v }
	return v != model.Undefined && (f.Nodes[v].Need != 0 || f.Nodes[v].Used || slices.ContainsFunc(f.Calls, jumpsWithIt))
}

func arityOf(m *ir.Machine, places []model.Spelled) (a model.Arity) {
	for _, p := range places {
		a = a.AtLeast(upTo(m, p.Loc))
	}
	return a
}

// giveSpelled makes callers pass the spelled parameters.
func (s *finder) giveSpelled(f *model.Function) {
	f.Given = f.Given.AtLeast(arityOf(f.Machine, f.Spelled))
	for _, p := range f.Spelled {
		size := model.NeedFor(uint8(p.Size))
		if p.Type.Kind == ctype.Unknown {
			size = model.AnySize
		}
		s.give(f, p.Loc, size)
	}
}

// takeSpelled puts a whole signature in place of the inferred one, which has floats last.
func (s *finder) takeSpelled(f *model.Function) {
	if !f.Whole {
		return
	}
	inferred := f.Params
	f.Params = nil
	if len(inferred) > 0 && inferred[0].Loc == model.Loc(f.Machine.ResultPointer) {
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
		if !p.Loc.OnStack() && len(f.Machine.IntArgs) == 0 {
			f.Convention = "thiscall"
		}
		f.Params = append(f.Params, p.Param)
	}
	if signature := s.p.Cxx.Signatures[f.Symbol]; signature.Microsoft {
		f.Convention = signature.Convention
	}
	for i, old := range f.Alloc {
		number, kept := numbers[old]
		if f.Alloc[i] = number; !kept {
			f.Alloc = nil
			break
		}
	}
}
