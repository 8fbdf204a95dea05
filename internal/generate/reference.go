package generate

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/image"
)

// reference is how one function uses an address. Which global the address lies in is known
// only when all functions have been seen, so until then it has a local variable.
type reference struct {
	addr     uint64
	variable term  // NoTerm if the function needs none
	reach    int64 // bytes used from there
	stride   int32
	taken    bool // it is used other than by a direct access
	literal  bool // it is taken for a string
	wide     bool // it is accessed in units larger than a character
	table    bool // it is a jump table
	imported string
}

func (g *generator) reference(addr int64) *reference {
	i, ok := g.addresses[addr]
	if !ok {
		i = len(g.references)
		g.addresses[addr], g.references = i, append(g.references, reference{addr: uint64(addr), variable: constraint.NoTerm})
	}
	return &g.references[i]
}

// address returns the variable that points to an address.
func (g *generator) address(x form) term {
	if section := g.Image.Section(uint64(x.offset) &^ g.Machine.ModeBit); section == nil {
		return constraint.NoTerm
	} else if section.Kind == image.Code || section.Kind == image.Stubs || section.Kind == image.Extern {
		if f := g.FunctionAt(uint64(x.offset)); f != nil && (section.Kind != image.Extern || isCalled(f)) {
			return g.Fresh(constraint.Var{Kind: constraint.Reference, Ref: g.procedure(f)})
		}
	}
	r := g.reference(x.offset)
	if r.variable == constraint.NoTerm {
		r.variable = g.local(g.word)
	}
	return r.variable
}

// isCalled reports whether an import is known to be a function, and not an object.
func isCalled(f *flow.Function) bool { return f.Known != nil || len(f.Params)+len(f.Results) > 0 }

// imported returns the variable that points to an imported function or object.
func (g *generator) imported(slot uint64) term {
	name := g.Image.ImportAt(slot).Name
	if f := g.Import(name); isCalled(f) {
		return g.Fresh(constraint.Var{Kind: constraint.Reference, Ref: g.procedure(f)})
	}
	r := g.reference(int64(slot))
	if r.variable == constraint.NoTerm {
		r.variable, r.imported = g.local(g.word), name
	}
	return r.variable
}

// take records that an address goes somewhere, to be used for at least so many bytes.
func (g *generator) take(x form, reach int64) {
	r := g.reference(x.offset)
	r.taken, r.reach, r.stride = true, max(r.reach, reach), graph.GCD(r.stride, x.stride)
}

// touch records an access, and reports whether it is to a variable. A constant that is only
// loaded from a pool is none.
func (g *generator) touch(x form, v flow.Value, n *flow.Node) bool {
	section := g.Image.Section(uint64(x.offset))
	if section == nil {
		return false
	}
	isConstantTable := section.Kind == image.ReadOnly && x.stride != 0
	if section.Kind != image.Data && section.Kind != image.Extern && !isConstantTable {
		return false
	}
	if g.roles[v]&jumpedTo != 0 {
		g.reference(x.offset).table = true
		return false
	}
	r := g.reference(x.offset)
	r.taken, r.wide = r.taken || x.stride != 0, r.wide || n.Size > 1
	r.reach, r.stride = max(r.reach, int64(n.Size)), graph.GCD(r.stride, x.stride)
	return true
}

// isLiteral reports whether an address is that of a constant string.
func (g *generator) isLiteral(x form) bool {
	if x.stride > 1 || !g.isString(uint64(x.offset)) {
		return false
	}
	r := g.reference(x.offset)
	r.literal = r.literal || !r.wide
	return !r.wide
}

func (p *program) isString(addr uint64) bool {
	section := p.Image.Section(addr)
	if section == nil || section.Kind != image.ReadOnly && (section.Kind != image.Code || p.FunctionAt(addr) != nil) {
		return false
	}
	if _, relocated := p.Image.PointerAt(addr); relocated {
		return false
	}
	text, ok := p.StringAt(addr)
	if !ok || len(text) > 1 {
		return ok
	}
	// A small number in a table reads as a short string too.
	rest, _ := p.Image.Uint(addr+2, 2)
	before, _ := p.Image.Uint(addr-1, 1)
	return addr%4 != 0 || rest != 0 || len(text) == 0 && before != 0
}
