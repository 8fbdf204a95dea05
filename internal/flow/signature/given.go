package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// A function may ignore a parameter, and an import shows none. What their callers set up tells them.

// takeGiven gives functions the parameters that their callers set up, whether they read them or not.
func (s *finder) takeGiven(functions []*model.Function) {
	isSettled := func(f *model.Function) bool { return f.Known != nil || f.Imported && s.spell(f) }
	functions = slices.DeleteFunc(slices.Clone(functions), isSettled)
	s.each(functions, (*finder).findGiven)
	for _, f := range functions {
		for _, param := range s.paramLocations(f, f.Given) {
			s.give(f, param.Loc, model.AnySize)
		}
	}
}

// findGiven counts the arguments that callers set up.
func (s *finder) findGiven(f *model.Function) {
	switch {
	case f.Imported && s.calledAsVariadic(f):
		f.Variadic, f.Named, f.Given = true, [2]int{1, 0}, model.Arity{Ints: 1}
	case f.Variadic, f.Expected != nil:
	case f.Machine.ABI == ir.Go: // its spills list its parameters
	default:
		f.Given = s.arityFromCallers(f)
		s.findIgnored(f)
		if f.Imported {
			s.capByCallers(f)
		}
	}
}

// give makes the callers of a function pass what they have in a location.
func (s *finder) give(f *model.Function, l model.Loc, n uint8) {
	for _, c := range f.Callers {
		if v := c.Call.In(l); f.Imported || c.From.Nodes[v].Op != model.Entry {
			s.pass(c.From, v, n)
		}
	}
}

// arityFromCallers is the number of arguments that the callers of a function give it.
func (s *finder) arityFromCallers(f *model.Function) model.Arity {
	if len(f.Callers) == 0 {
		return model.Arity{}
	}
	var counts [3][]int
	spills := slices.ContainsFunc(f.Entries, func(e model.Arg) bool { return !e.Loc.OnStack() && spillOf(f, e.Value) != nil })
	for _, c := range someCallers(f) {
		a := s.guessArity(c.From, c.Call, !f.Imported)
		// Unoptimised code leaves dead values in registers, but its functions spill all that they take.
		if c.From.Unoptimised && spills {
			a.Ints, a.Floats = 0, 0
		}
		counts[0], counts[1], counts[2] = append(counts[0], a.Ints), append(counts[1], a.Floats), append(counts[2], a.Words)
	}
	// A caller can leave an argument where it already is, but seldom sets up one too many.
	var usual [3]int
	for class, list := range counts {
		slices.Sort(list)
		usual[class] = list[len(list)*3/4]
	}
	return model.Arity{Ints: usual[0], Floats: usual[1], Words: usual[2]}
}

// capByCallers lowers the arity of an import to the registers that every caller has defined. If
// some caller plainly passes more than that, the import is variadic.
func (s *finder) capByCallers(f *model.Function) {
	m := f.Machine
	if m.Positional || m.VariadicOnStack {
		return
	}
	defined, most := len(m.IntArgs), 0
	for _, c := range someCallers(f) {
		own := s.guessArity(c.From, c.Call, true).Ints
		most = max(most, own)
		for i := own; i < defined; i++ {
			if s.setUp(c.From, c.Call.In(model.Loc(m.IntArgs[i]))).garbage {
				defined = i
			}
		}
	}
	if defined < f.Given.Ints && defined > 0 {
		f.Given.Ints, f.Given.Words = defined, 0
		f.Variadic, f.Named = most > defined, [2]int{defined, 0}
	}
}

// maxCallers is how many call sites are enough to tell a function's arity.
const maxCallers = 64

func someCallers(f *model.Function) []model.Caller {
	return f.Callers[:min(len(f.Callers), maxCallers)]
}

// calledAsVariadic reports whether callers tell an import how many floats they pass.
func (s *finder) calledAsVariadic(f *model.Function) bool {
	count := f.Machine.VectorCount
	return count != ir.None && len(f.Callers) > 0 && !slices.ContainsFunc(f.Callers, func(c model.Caller) bool {
		v := c.Call.In(model.Loc(count))
		_, constant := c.From.Constant(v)
		return !constant || c.From.Nodes[v].Used
	})
}
