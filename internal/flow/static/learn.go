package static

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/discover"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/signature"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/lift"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// Symbol names a function of a library.
type Symbol struct {
	Name             string
	Entry            uint64
	Global, Resolver bool
}

// Unit is an object of a library, or a whole library that has been linked.
type Unit struct {
	Image   *image.Image
	Symbols []Symbol
}

// Learn makes the patterns of a library. Where a function has several names, one that is declared wins.
func Learn(ctx context.Context, name string, units []Unit, declared *profile.Profile, pool parallel.Pool) (*Library, error) {
	learned, failures := make([]learnedUnit, len(units)), make([]error, len(units))
	inner := parallel.Pool{Jobs: 1}
	if len(units) == 1 {
		inner = pool
	}
	err := pool.Each(ctx, "library code", len(units), func(_, i int) { learned[i], failures[i] = learnUnit(ctx, units[i], declared, inner) })
	if err := cmp.Or(err, cmp.Or(failures...)); err != nil {
		return nil, err
	}
	// Link the units: a call to an import goes to the first global function of that name, or else to a hidden one.
	firsts, globals, count := make([]int32, len(units)), map[string]int32{}, int32(0)
	for i, u := range learned {
		firsts[i], count = count, count+int32(len(u.patterns))
		addMissing(globals, u.globals, firsts[i])
	}
	for i, u := range learned {
		addMissing(globals, u.others, firsts[i])
	}
	l := &Library{Name: name}
	for i, u := range learned {
		index := make([]int32, len(u.patterns), len(u.patterns)+len(u.imports))
		for j := range index {
			index[j] = firsts[i] + int32(j)
		}
		for _, imported := range u.imports {
			if at, ok := globals[imported]; ok {
				index = append(index, at)
			} else {
				index = append(index, -1)
			}
		}
		renumber(u.patterns, index)
		l.patterns = append(l.patterns, u.patterns...)
	}
	l.Prune(func(name string) bool { return name == "" }, func(string) bool { return false })
	return l, nil
}

func addMissing(all, own map[string]int32, first int32) {
	for name, index := range own {
		if _, taken := all[name]; !taken {
			all[name] = first + index
		}
	}
}

type learnedUnit struct {
	patterns []pattern
	imports  []string
	// Each alias of each function. The others are static, or hidden from all but the library.
	globals, others map[string]int32
}

func learnUnit(ctx context.Context, unit Unit, declared *profile.Profile, pool parallel.Pool) (u learnedUnit, err error) {
	p := &model.Program{Image: unit.Image, Profile: declared, ByEntry: map[uint64]*model.Function{}}
	if p.Machine, err = lift.For(unit.Image); err != nil {
		return u, err
	}
	p.FindAbsolute()
	signature.DeclareImports(p)
	if err := discover.Functions(ctx, p, pool); err != nil {
		return u, err
	}
	if u.patterns, err = describe(ctx, p, pool); err != nil {
		return u, err
	}
	for _, f := range p.Imports {
		u.imports = append(u.imports, f.Symbol)
	}
	symbols := slices.Clone(unit.Symbols)
	slices.SortFunc(symbols, func(a, b Symbol) int {
		return cmp.Or(cmp.Compare(obscurity(a, declared), obscurity(b, declared)), cmp.Compare(len(a.Name), len(b.Name)), cmp.Compare(a.Name, b.Name))
	})
	u.globals, u.others = map[string]int32{}, map[string]int32{}
	for _, s := range symbols {
		f := p.ByEntry[s.Entry]
		if f == nil {
			continue
		}
		if s.Global {
			u.globals[s.Name] = int32(f.Index)
		} else {
			u.others[s.Name] = int32(f.Index)
		}
		if own := &u.patterns[f.Index]; own.name == "" {
			if own.name = plainName(s.Name); s.Global {
				own.kind |= global
			}
			if s.Resolver {
				own.kind |= resolver
			}
		}
	}
	return u, nil
}

// outdated are the aliases in the C library that are shorter than the names that programs use.
var outdated = strings.Fields("index rindex bcmp cfree drem dremf dreml gamma gammaf gammal ssignal strtoq strtouq wcstoq wcstouq " +
	"pow10 pow10f pow10l getc putc")

// obscurity ranks the names of a function, the best first.
func obscurity(s Symbol, declared *profile.Profile) (rank int) {
	underscores := min(len(s.Name)-len(strings.TrimLeft(s.Name, "_")), 3)
	for _, worse := range []bool{!s.Global, slices.Contains(outdated, s.Name), declared.Function(s.Name) == nil} {
		if rank *= 2; worse {
			rank++
		}
	}
	return 4*rank + underscores
}
