package signature

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/callconv"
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

// memberConvention is the convention of a function that has a this.
func memberConvention(p *model.Program) string {
	if p.Image.Target.OS == "windows" {
		return "thiscall"
	}
	return ""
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
	for _, t := range signature.Params {
		params = append(params, model.Spelled{Type: t})
	}
	if r.extra {
		params = withHidden(p, signature, params, r)
	}
	prototype := callconv.Prototype{Variadic: signature.Variadic, Convention: signature.Convention}
	if r.this && !signature.Microsoft {
		prototype.Convention = memberConvention(p)
	}
	for _, param := range params {
		prototype.Params = append(prototype.Params, cmp.Or(param.Type, opaque(p)))
	}
	certain = -1
	for i, value := range callconv.Place(p.Machine, prototype).Params {
		param := params[i]
		if param.Type == nil && certain < 0 {
			certain = len(places)
		}
		param.Type = prototype.Params[i]
		for _, param.Param = range paramsOf(p.Machine, value, param.Type, i) {
			places = append(places, param)
		}
	}
	if certain < 0 {
		certain = len(places)
	}
	return places, certain
}

// withHidden inserts the extra parameter of a reading where its ABI has it.
func withHidden(p *model.Program, signature *cxx.Signature, params []model.Spelled, r reading) []model.Spelled {
	result := model.Spelled{Name: "result", Type: opaque(p)}
	switch {
	case signature.Structor && signature.Microsoft:
		return append(params, model.Spelled{Name: "most_derived", Type: intType})
	case signature.Structor:
		return slices.Insert(params, 1, model.Spelled{Name: "vtt", Type: opaque(p)})
	case signature.Microsoft && r.this:
		return slices.Insert(params, 1, result)
	}
	return slices.Insert(params, 0, result)
}

// readings lists the ways in which the name of a function can be read, likeliest first.
func readings(f *model.Function, signature *cxx.Signature) (list []reading) {
	member := signature.Membership == cxx.Instance || f.Virtual && !signature.Microsoft
	var mayHaveExtra bool
	switch {
	case signature.Structor:
		mayHaveExtra = signature.OfBase
	case signature.Microsoft && signature.ReturnsClass && member: // however small the class is
		return []reading{{this: true, extra: true}}
	case signature.Microsoft:
		mayHaveExtra = signature.ReturnsClass
	default:
		mayHaveExtra = signature.Result == nil && f.Machine.ResultPointer == ir.None
	}
	for _, r := range []reading{{true, false}, {false, false}, {false, true}, {true, true}} {
		thisFits := r.this && signature.Membership != cxx.Free || !r.this && !member
		if thisFits && (mayHaveExtra || !r.extra) {
			list = append(list, r)
		}
	}
	return list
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
	member := signature.Membership == cxx.Instance || f.Virtual
	for _, r := range readings(f, signature) {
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
	case f.Hidden && !r.extra:
		cost += costMisfit
	case !r.extra:
	case signature.Structor:
		cost += costUnlikely
	case !f.Hidden && !s.returnsInMemory(f):
		if cost += costUnlikely; f.Machine.Link == ir.None && len(f.Exits) > 0 && !slices.ContainsFunc(f.Calls, func(c model.Call) bool { return c.Tail }) {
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

// misfit is the cost of the parameters that a function reads at the wrong width.
func (s *finder) misfit(f *model.Function, places []model.Spelled) (cost int) {
	for _, p := range places {
		bytes := bytesRead(f, p.Loc)
		if !p.Float && !p.Loc.OnStack() && bytes > max(p.Size, 4) || p.Type.Kind == ctype.Pointer && bytes != 0 && bytes < p.Size {
			cost += costMisfit
		}
	}
	return cost
}

// excess is the cost of having more or fewer parameters than the function and its callers show.
func (s *finder) excess(f *model.Function, places []model.Spelled) (cost int) {
	for _, e := range f.Entries {
		if f.Nodes[e.Value].Bytes() != 0 && e.Loc != model.Loc(f.Machine.ResultPointer) && !slices.ContainsFunc(places, func(p model.Spelled) bool { return p.Loc == e.Loc }) {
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
