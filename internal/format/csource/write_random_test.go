package csource

import (
	"math/rand/v2"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// generator makes random programs whose sizes add up, but which C often cannot spell directly.
type generator struct {
	*rand.Rand
	target  ctype.Target
	records []*ctype.Type // all of them, for pointers
	done    []*ctype.Type // those with a size, for values
}

func pick[T any](g *generator, items ...T) T { return items[g.IntN(len(items))] }

func (g *generator) name() string {
	return pick(g, "", "a", "b", "size_t", "FILE", "int", "linux", "__int128", "gap_0", "gap_8", "x*/y", "\x1b[0m\xff",
		"9lives", "main", "unknown32_t", "printf", "struct_1", "union_2", strings.Repeat("long", 100), "f"+string(rune('a'+g.IntN(26))))
}

func (g *generator) scalar() *ctype.Type {
	t := &ctype.Type{
		Kind: pick(g, ctype.Int, ctype.Int, ctype.Unknown, ctype.Float, ctype.Char, ctype.Bool, ctype.Enum),
		Size: pick[int64](g, 1, 1, 2, 4, 4, 4, 8, 8, 8, 3, 10, 12, 16),
		Sign: pick(g, ctype.NoSign, ctype.Signed, ctype.Unsigned),
	}
	if t.Kind == ctype.Enum {
		t.Name = g.name()
		for range g.IntN(3) {
			t.Enumerators = append(t.Enumerators, ctype.Enumerator{Name: g.name(), Value: pick[int64](g, 0, -1, 1<<31, 1<<40)})
		}
	}
	if g.IntN(8) == 0 {
		t.Tags = []string{g.name()}
	}
	return t
}

func (g *generator) value(depth int) *ctype.Type {
	switch choice := g.IntN(9); {
	case depth == 0:
	case choice < 2:
		return &ctype.Type{Kind: ctype.Pointer, Size: int64(g.target.PointerSize), Elem: g.any(depth - 1), Const: g.IntN(3) == 0}
	case choice == 2:
		return g.array(g.value(depth - 1))
	case choice == 3:
		return g.typedef(g.value(depth - 1))
	case choice == 4 && len(g.done) > 0:
		if t := pick(g, g.done...); t.Size < 1000 {
			return t
		}
	}
	return g.scalar()
}

func (g *generator) array(of *ctype.Type) *ctype.Type {
	count := g.Int64N(4)
	if of.Size == 0 {
		count = 0
	}
	return &ctype.Type{Kind: ctype.Array, Elem: of, Count: count, Size: count * of.Size}
}

func (g *generator) typedef(of *ctype.Type) *ctype.Type {
	return &ctype.Type{Kind: ctype.Typedef, Name: g.name(), Elem: of, Size: of.Size}
}

// any also gives types that are incomplete or illegal.
func (g *generator) any(depth int) *ctype.Type {
	switch choice := g.IntN(10); {
	case choice == 0:
		return &ctype.Type{Kind: ctype.Void}
	case choice < 3 || depth == 0:
		return pick(g, g.records...)
	case choice == 3:
		return g.signature(depth - 1)
	case choice == 4:
		return g.array(g.any(depth - 1))
	case choice == 5:
		return g.typedef(g.any(depth - 1))
	}
	return g.value(depth)
}

func (g *generator) signature(depth int) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Func, Elem: g.any(depth), Variadic: g.IntN(4) == 0, Convention: pick(g, "", "", "stdcall")}
	for range g.IntN(4) {
		t.Params = append(t.Params, ctype.Param{Name: g.name(), Type: g.any(depth)})
	}
	return t
}

func (g *generator) fill(t *ctype.Type, depth int) {
	t.Kind = pick(g, ctype.Struct, ctype.Struct, ctype.Union)
	tidy := g.IntN(2) == 0 // aligned, as a compiler would have it
	var offset int64
	for range 1 + g.IntN(6) {
		f := ctype.Field{Name: g.name(), Type: g.value(3)}
		if depth > 0 && g.IntN(8) == 0 {
			f.Name, f.Type = "", &ctype.Type{}
			g.fill(f.Type, depth-1)
		}
		if t.Kind == ctype.Struct && g.IntN(10) > 0 {
			offset = t.Size
		}
		if t.Kind == ctype.Struct || g.IntN(10) == 0 {
			offset += pick[int64](g, 0, 0, 0, 1, 4, 7)
		}
		if tidy {
			offset = (offset + 7) &^ 7
		}
		f.Offset = offset
		if g.IntN(6) == 0 {
			f.Type = &ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: pick[int64](g, 1, 2, 4, 8)}
			f.BitOffset, f.BitSize = g.IntN(2), 2
			t.Fields = append(t.Fields, f)
			f.BitOffset, f.BitSize = 3+g.IntN(2), 1+g.IntN(int(f.Type.Size)*8-4)
		}
		t.Fields = append(t.Fields, f)
		t.Size = max(t.Size, offset+f.Type.Size, 1)
	}
	if t.Size += pick[int64](g, 0, 0, 3); tidy {
		t.Size = (t.Size + 7) &^ 7
	}
}

func randomProgram(seed uint64, target ctype.Target) *ctype.Program {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), target: target}
	for range 150 {
		g.records = append(g.records, &ctype.Type{Kind: ctype.Struct, Name: g.name()})
	}
	for _, t := range g.records {
		if g.IntN(10) > 0 {
			g.fill(t, 2)
		} else {
			t.Size = g.Int64N(3) // opaque
		}
		if t.Size > 0 {
			g.done = append(g.done, t)
		}
	}
	p := &ctype.Program{Target: target, Types: g.records}
	for i := range uint64(60) {
		p.Functions = append(p.Functions, &ctype.Function{Name: g.name(), Demangled: g.name(), Address: i, HasAddress: true,
			Type: g.signature(3), NoReturn: g.IntN(5) == 0, Locals: []ctype.Local{{Name: g.name(), Offset: -8, Type: g.any(2)}},
			Convention: pick(g, "", "", "stdcall", "thiscall", "fastcall", "*/")})
		p.Globals = append(p.Globals, &ctype.Global{Name: g.name(), Type: g.any(3), Const: g.IntN(2) == 0})
	}
	return p
}
