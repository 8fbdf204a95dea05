package csource

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// claim notes that the current declaration mentions a type, function or variable.
func (p *parser) claim(entity any) {
	if !p.inSystem {
		p.own[entity] = true
	}
}

// prune keeps the unit's own declarations and the functions that they call. Types that these
// use stay reachable through them.
func (p *parser) prune() {
	callers := slices.DeleteFunc(slices.Clone(p.program.Functions), func(f *ctype.Function) bool { return !p.own[f] })
	for ; len(callers) > 0; callers = callers[1:] {
		for _, name := range callers[0].Calls {
			if callee := p.functions[name]; !p.own[callee] {
				p.own[callee], callers = true, append(callers, callee)
			}
		}
	}
	p.program.Functions = slices.DeleteFunc(p.program.Functions, func(f *ctype.Function) bool { return !p.own[f] })
	p.program.Globals = slices.DeleteFunc(p.program.Globals, func(g *ctype.Global) bool { return !p.own[g] })
	p.program.Types = slices.DeleteFunc(p.program.Types, func(t *ctype.Type) bool { return !p.own[t] })
}
