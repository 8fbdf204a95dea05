package callconv

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// generator makes random types, and the C source that defines them.
type generator struct {
	*rand.Rand
	*abi.ABI
	source  strings.Builder
	records int
}

var (
	integers = []string{"char", "short", "int", "int", "long", "long long"}
	floats   = []string{"float", "double"}
)

func (g *generator) pick(names []string) string { return names[g.IntN(len(names))] }

func (g *generator) scalar() *ctype.Type {
	switch n := g.IntN(20); {
	case n == 0 && g.Target.OS != "windows": // there its size differs between compilers
		return g.Primitive("long double")
	case n < 9:
		return g.Primitive(g.pick(floats))
	}
	return g.Primitive(g.pick(integers))
}

// value returns the type of a parameter or result.
func (g *generator) value() *ctype.Type {
	switch g.IntN(8) {
	case 0:
		float := g.Primitive(g.pick(floats))
		return g.record(func() *ctype.Type { return float }, 0)
	case 1:
		return g.record(func() *ctype.Type { return g.Primitive(g.pick(integers[:2])) }, 0)
	case 2:
		return g.record(g.scalar, 0)
	}
	return g.scalar()
}

// record returns a struct or, at the top, sometimes a union. It is small enough to be copied without a call.
func (g *generator) record(scalar func() *ctype.Type, depth int) *ctype.Type {
	const largest = 40
	t := &ctype.Type{Kind: ctype.Struct}
	if depth == 0 && g.IntN(6) == 0 {
		t.Kind = ctype.Union
	}
	var members []abi.Member
	var body string
	for i := range 1 + g.IntN(4-2*depth) {
		member := scalar()
		if depth == 0 && g.IntN(8) == 0 {
			member = g.record(scalar, 1)
		}
		name := fmt.Sprint("m", i)
		body += member.Spelling + " " + name
		if count := int64(g.IntN(16)); count == 2 || count == 3 {
			member = &ctype.Type{Kind: ctype.Array, Elem: member, Count: count, Size: count * member.Size}
			body += fmt.Sprintf("[%d]", count)
		}
		body += "; "
		members = append(members, abi.Member{Field: ctype.Field{Name: name, Type: member}})
	}
	if g.Layout(t, members, abi.Rules{}); t.Size > largest {
		return g.record(scalar, depth)
	}
	g.records++
	t.Spelling = fmt.Sprint(t.Kind, " r", g.records)
	fmt.Fprintf(&g.source, "%s { %s};\n", t.Spelling, body)
	return t
}

// member is a scalar in a value, with the C that selects it.
type member struct {
	*ctype.Type
	path   string
	offset int64
}

// membersOf lists the scalars of a value. Of a union it takes only the last member, so that none overlap.
func membersOf(m member) (list []member) {
	switch m.Kind {
	case ctype.Array:
		for i := range m.Count {
			list = append(list, membersOf(member{m.Elem, fmt.Sprintf("%s[%d]", m.path, i), m.offset + i*m.Elem.Size})...)
		}
	case ctype.Union:
		last := m.Fields[len(m.Fields)-1]
		return membersOf(member{last.Type, m.path + "." + last.Name, m.offset})
	case ctype.Struct:
		for _, f := range m.Fields {
			list = append(list, membersOf(member{f.Type, m.path + "." + f.Name, m.offset + f.Offset})...)
		}
	default:
		list = append(list, m)
	}
	return list
}
