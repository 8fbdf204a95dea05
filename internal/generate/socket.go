package generate

import (
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// socketFamilies gives the struct of each address family, by system.
var socketFamilies = map[string]map[int64]string{
	"linux":   {1: "sockaddr_un", 2: "sockaddr_in", 10: "sockaddr_in6", 16: "sockaddr_nl"},
	"windows": {2: "sockaddr_in", 23: "sockaddr_in6"},
	"darwin":  {1: "sockaddr_un", 2: "sockaddr_in", 30: "sockaddr_in6"},
}

func isSocketAddress(p ctype.Param) bool {
	t := p.Type.Underlying()
	return t.Kind == ctype.Pointer && t.Elem.Underlying().Name == "sockaddr"
}

// internSocketAtoms adds a pointer to each family's struct, if any import takes a socket address.
func (p *program) internSocketAtoms() {
	takesOne := func(f *flow.Function) bool {
		return f.Known != nil && slices.ContainsFunc(f.Known.Type.Underlying().Params, isSocketAddress)
	}
	if !slices.ContainsFunc(p.Imports, takesOne) && !slices.ContainsFunc(p.Functions, takesOne) {
		return
	}
	families := socketFamilies[p.Image.Target.OS]
	p.socketAtoms = map[int64]constraint.Atom{}
	for _, family := range slices.Sorted(maps.Keys(families)) {
		if t := p.Profile.Type("struct " + families[family]); t != nil {
			if a, ok := profile.Atom(p.out.Lattice, &ctype.Type{Kind: ctype.Pointer, Size: int64(p.word), Elem: t}); ok {
				p.socketAtoms[family] = a
			}
		}
	}
}

// passesSocketAddress handles an argument for a struct sockaddr *, if the function has set its family.
//
//	a.sin_family = AF_INET;
//	bind(fd, (struct sockaddr *)&a, sizeof a);
func (g *generator) passesSocketAddress(callee *flow.Function, a flow.Actual) bool {
	if g.socketAtoms == nil || callee.Known == nil || a.Of < 0 {
		return false
	}
	params, x := callee.Known.Type.Underlying().Params, g.formOf(a.Value)
	if int(a.Of) >= len(params) || !isSocketAddress(params[a.Of]) {
		return false
	}
	atom, known := g.socketAtoms[g.familyAt(x)]
	if !known || g.term(x) == constraint.NoTerm {
		return false
	}
	use := constraint.Written
	if params[a.Of].Type.Underlying().Const {
		use = constraint.Read
	}
	g.state(statement{g.term(x), atom, false}, false)
	g.state(statement{g.term(x), use, false}, false)
	return true
}

// familyAt returns the one family that the function stores at an address, or else 0. A wider store
// may set the port too.
func (g *generator) familyAt(x form) (family int64) {
	if g.families == nil {
		g.families = map[form]int64{}
		for i := range g.f.Nodes {
			if n := &g.f.Nodes[i]; n.Op == ir.Store && n.Size >= 2 && g.formOf(n.C).root == number {
				g.noteFamily(n, g.formOf(n.C).offset)
			}
		}
	}
	return g.families[x]
}

func (g *generator) noteFamily(store *flow.Node, value int64) {
	const several = -1
	if g.Image.Target.BigEndian {
		value >>= 8 * (store.Size - 2)
	}
	if value &= 0xffff; g.Image.Target.OS == "darwin" { // its first byte is the length
		value >>= 8
	}
	if x, ok := g.addressOf(store); ok && value != 0 {
		if known := g.families[x]; known != 0 && known != value {
			value = several
		}
		g.families[x] = value
	}
}
