package constraint

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/graph"
)

// scope is a procedure as it is read, with the names that are not resolved yet.
type scope struct {
	*Procedure
	topLevel bool
	free     []mention // variables that no line of the scope declares
	links    []mention // declared variables that name a procedure or an atom
}

// mention is the name that a variable stands for, and where the text first gives it.
type mention struct {
	variable int32
	name     string
	offset   int
}

var varKeywords = [...]string{Local: "local", Instance: "call", Reference: "reference", Constant: "constant", Frame: "frame", Slot: "slot"}

// enter opens the top-level scope for a statement that stands before any other scope.
func (p *section) enter() {
	if p.scope == nil {
		p.open(&scope{Procedure: &Procedure{Kind: Initialiser}, topLevel: true})
	}
}

func (p *section) scopeStatement(first spelling) {
	p.enter()
	c := &p.constraint
	switch keyword := first.Base; keyword {
	case "VAR":
		*c = Constraint{Kind: Exists, Left: p.operand()}
	case "EXTENT":
		*c = Constraint{Kind: Extent, Left: p.operand()}
	case "BITS":
		*c = Constraint{Kind: Bits, Left: p.operand()}
	case "ARRAY":
		*c = Constraint{Kind: Array, Left: p.operand()}
	case "ADD", "SUB":
		*c = Constraint{Kind: Add}
		if keyword == "SUB" {
			c.Kind = Sub
		}
		p.need("(")
		c.Left = p.operand()
		p.need(",")
		c.Right = p.operand()
		p.need(";")
		c.Result = p.operand()
		p.need(")")
	default:
		p.declaration(first)
		return
	}
	p.constraintTail()
	p.scope.Constraints = append(p.scope.Constraints, *c)
}

func (p *section) constraintTail() {
	switch p.constraint.Kind {
	case Extent, Array:
		p.attributes(p.constraintAttributes)
	case Bits:
		p.attributes(p.constraint.bitAttributes())
	default:
		p.attributes(p.constraintAttributes[extentAttributes:])
	}
}

// subtype reads the rest of "a ⊑ b", "a+8+4i ⊑ b", "a ∨ b ⊑ c" or "a ⊑ b ∧ c".
func (p *section) subtype(first spelling) {
	p.enter()
	c := &p.constraint
	*c = Constraint{}
	var room [2][1]TermID
	left, right := append(room[0][:0], p.term(first)), room[1][:0]
	p.displacement()
	for c.Offset == 0 && c.Stride == 0 && p.next("∨") {
		left = append(left, p.term(p.path()))
	}
	p.operator()
	right = append(right, p.term(p.path()))
	for len(left) == 1 && p.next("∧") {
		right = append(right, p.term(p.path()))
	}
	p.constraintTail()
	for _, c.Left = range left {
		for _, c.Right = range right {
			p.scope.Constraints = appendSubtype(p.scope.Constraints, *c)
		}
	}
}

// appendSubtype adds c, either side of which may be NoTerm for no information.
// What is left of it then is that the other side exists.
func appendSubtype(list []Constraint, c Constraint) []Constraint {
	if c.Left == NoTerm || c.Right == NoTerm {
		c = Constraint{Kind: Exists, Left: max(c.Left, c.Right), At: c.At, Weak: c.Weak}
	}
	if c.Left == NoTerm {
		return list
	}
	return graph.Push(list, c)
}

// displacement reads an offset and then a stride, either of which may be absent.
func (p *section) displacement() {
	for range 2 {
		sign := int64(1)
		if p.next("-") {
			sign = -1
		} else if !p.take("+") {
			return
		}
		p.skipSpace()
		n := int32(sign * p.integer(0, math.MaxInt32+max(-sign, 0)))
		switch {
		case p.take("i"):
			p.constraint.Stride = n
			return
		case p.constraint.Offset != 0:
			p.expected(`"i" after the stride`)
		}
		p.constraint.Offset = n
	}
}

// term returns the derived type variable, or NoTerm if the name stands for no information.
func (p *section) term(path spelling) TermID {
	if path.blank() {
		return NoTerm
	}
	base, ok := p.names[path.Base]
	if !ok {
		p.scope.free = graph.Push(p.scope.free, mention{int32(len(p.scope.Vars)), path.Base, p.lineStart + path.pos})
		base = p.builder.Fresh(Var{Name: path.Base})
		p.names[path.Base] = base
	}
	return p.builder.Derive(base, path.Labels...)
}

func (p *section) operand() TermID {
	path := p.path()
	if path.blank() {
		p.failAt(path.pos, "%s can only be a side of ⊑", path.Base)
	}
	return p.term(path)
}

func (p *section) declaration(first spelling) {
	keyword, s := first.Base, p.scope
	switch kind := slices.Index(varKeywords[:], keyword); {
	case keyword == "term":
		p.operand()
	case kind >= 0 && keyword != "":
		p.variables(VarKind(kind))
	case s.topLevel || !strings.HasPrefix(keyword, "in_") && !strings.HasPrefix(keyword, "out"):
		p.operator()
	case keyword == formalLabel(In, len(s.Ins)):
		s.Ins = p.appendFormal(s.Ins)
	case keyword == formalLabel(Out, len(s.Outs)):
		s.Outs = p.appendFormal(s.Outs)
	default:
		p.failAt(first.pos, "expected a constraint, or the next formal: %s or %s", formalLabel(In, len(s.Ins)), formalLabel(Out, len(s.Outs)))
	}
}

func formalLabel(kind LabelKind, index int) string {
	return Label{Kind: kind, Offset: int32(index)}.String()
}

func (p *section) appendFormal(list []Formal) []Formal {
	if len(list) == maxFormals {
		p.failAt(p.pos, "a function has more than %d formals, which is the limit", maxFormals)
	}
	p.formal = Formal{}
	p.attributes(p.formalAttributes)
	return append(list, p.formal)
}

// variables reads "local a, b size=8", "call c callee" and the like.
func (p *section) variables(kind VarKind) {
	s, first := p.scope, len(p.scope.Vars)
	for more := true; more; more = kind == Local && p.next(",") {
		p.skipSpace()
		pos := p.pos
		name := p.name()
		if _, taken := p.names[name]; taken {
			p.failAt(pos, "%s is already declared or used in this scope", spell(name))
		}
		v := Var{Kind: kind, Name: name}
		if kind == Constant || generatedNumber(name) == len(s.Vars)+1 {
			v.Name = ""
		}
		p.names[name] = p.builder.Fresh(v)
	}
	if kind != Local && kind != Frame && kind != Slot {
		p.skipSpace()
		offset := p.lineStart + p.pos
		s.links = append(s.links, mention{int32(first), p.name(), offset})
	}
	if kind == Constant {
		return
	}
	shared := &p.shared
	*shared = Var{Kind: kind}
	p.attributes(p.sharedAttributes[kind])
	for i := first; i < len(s.Vars); i++ {
		s.Vars[i].Ref, s.Vars[i].Size = shared.Ref, shared.Size
		if shared.Name != "" {
			s.Vars[i].Name = shared.Name
		}
	}
}

// generatedNumber returns the N of a name such as %N or close%N, which the writer gives to the
// Nth variable that it declares, or 0 for another name.
func generatedNumber(name string) int {
	i := strings.LastIndexByte(name, '%')
	if i < 0 {
		return 0
	}
	n, err := strconv.Atoi(strings.TrimRight(name[i+1:], "'"))
	if err != nil {
		return 0
	}
	return n
}
