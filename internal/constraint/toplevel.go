package constraint

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/graph"
)

// TopLevel is the name of the scope that holds the constraints outside any other.
const TopLevel = "top level"

// maxCopies bounds the constraints that top-level functions share, each of which needs a copy.
const maxCopies = 1 << 22

// addTopLevel adds the constraints that stand outside any scope to the program. If they describe
// one function, they become its body. Otherwise they stay together, where a query can relate any
// two names, and each function that they describe gets a copy of its own part.
func (p *parser) addTopLevel(s *scope) error {
	functions := s.functions()
	if len(functions) == 1 {
		s.Name, s.Kind = functions[0].name, Defined
		s.Vars[functions[0].variable] = Var{Kind: Self}
		p.program.Procedures = append(p.program.Procedures, s.Procedure)
		return nil
	}
	for s.Name = TopLevel; ; s.Name += "'" {
		_, symbol := p.symbols[s.Name]
		if !symbol && !slices.ContainsFunc(functions, func(m mention) bool { return m.name == s.Name }) {
			break
		}
	}
	p.program.Procedures = append(p.program.Procedures, s.Procedure)
	index := make([]int32, len(s.Vars)) // from a function's variable to its procedure, which is not 0
	for _, f := range functions {
		index[f.variable] = int32(len(p.program.Procedures))
		p.program.Procedures = append(p.program.Procedures, &Procedure{Name: f.name})
	}
	bodies, ok := s.bodies(index)
	if !ok {
		return p.errorAt(functions[0].offset, "functions share more than %d constraints, which is the limit: give each a function line", maxCopies)
	}
	c := copier{scope: s, functions: index, copies: make([]TermID, len(s.Terms))}
	for _, f := range functions {
		c.copyBody(p.program.Procedures[index[f.variable]], f.variable, bodies.From(f.variable))
	}
	return nil
}

// functions returns the free names that only ever have an in_N or out label after them.
func (s *scope) functions() []mention {
	labelled, value := s.labelled(), make([]bool, len(s.Vars))
	for _, t := range s.Terms {
		if t.Parent != NoTerm && s.Terms[t.Parent].Parent == NoTerm && t.Label.Kind != In && t.Label.Kind != Out {
			value[t.Var] = true
		}
	}
	for _, c := range s.Constraints {
		for _, t := range c.Operands() {
			if s.Terms[t].Parent == NoTerm {
				value[s.Terms[t].Var] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(s.free), func(m mention) bool {
		return s.Vars[m.variable].Kind != Local || value[m.variable] || !labelled[m.variable]
	})
}

// bodies returns the indexes of the constraints that belong to each function's variable.
//
// Constraints that share a local variable form a part. A part belongs to the functions that it
// sees from the inside, by reading a parameter or giving a result; failing those, to all that it
// mentions.
func (s *scope) bodies(functions []int32) (bodies *graph.Graph, ok bool) {
	part := s.parts(functions)
	contravariant := make([]bool, len(s.Terms))
	for id, t := range s.Terms {
		contravariant[id] = t.Parent != NoTerm && contravariant[t.Parent] != t.Label.Contravariant()
	}
	var inside, outside []graph.Edge // from parts to functions
	seenInside := make([]bool, len(part))
	for i, c := range s.Constraints {
		for side, t := range c.Operands() {
			switch v := s.Terms[t].Var; {
			case functions[v] == 0:
			case c.Kind == Subtype && contravariant[t] == (side == 0):
				inside, seenInside[part[i]] = graph.Push(inside, graph.Edge{From: part[i], To: v}), true
			default:
				outside = graph.Push(outside, graph.Edge{From: part[i], To: v})
			}
		}
	}
	edges := append(inside, slices.DeleteFunc(outside, func(e graph.Edge) bool { return seenInside[e.From] })...)
	slices.SortFunc(edges, func(a, b graph.Edge) int { return cmp.Compare(a.To, b.To) })
	owners := graph.New(len(part), edges)
	distinct := make([]int32, len(part))
	for id := range distinct {
		distinct[id] = int32(len(slices.Compact(owners.From(int32(id)))))
	}
	edges, copies := edges[:0], 0
	for i, id := range part {
		if copies += max(int(distinct[id])-1, 0); copies > maxCopies {
			return nil, false
		}
		for _, v := range owners.From(id)[:distinct[id]] {
			edges = graph.Push(edges, graph.Edge{From: v, To: int32(i)})
		}
	}
	return graph.New(len(s.Vars), edges), true
}

// parts maps each constraint to a representative of those that local variables connect it to.
func (s *scope) parts(functions []int32) []int32 {
	part := make([]int32, len(s.Constraints))
	find := func(i int32) int32 {
		for ; part[i] != i; i = part[i] {
			part[i] = part[part[i]]
		}
		return i
	}
	firstUse := make([]int32, len(s.Vars)) // plus one
	for i := range int32(len(part)) {
		part[i] = i
		for _, t := range s.Constraints[i].Operands() {
			switch v := s.Terms[t].Var; {
			case functions[v] != 0 || s.Vars[v].Kind == Constant || s.Vars[v].Kind == Shared:
			case firstUse[v] != 0:
				part[find(i)] = find(firstUse[v] - 1)
			default:
				firstUse[v] = i + 1
			}
		}
	}
	for i := range int32(len(part)) {
		part[i] = find(i)
	}
	return part
}

// copier builds the functions that a top-level scope describes.
type copier struct {
	*scope
	functions []int32
	builder   Builder
	copies    []TermID // by term of the scope, plus one
	copied    []TermID // the terms that have a copy
}

// copyBody builds the function of variable self. The other functions become its callees.
func (c *copier) copyBody(proc *Procedure, self int32, body []int32) {
	c.builder.Start(proc)
	proc.Constraints = slices.Grow(proc.Constraints, len(body))
	for _, i := range body {
		x := c.Constraints[i]
		var operands [3]TermID
		for j, t := range x.Operands() {
			operands[j] = c.term(t, self)
		}
		x.Left, x.Right, x.Result = operands[0], operands[1], operands[2]
		proc.Constraints = append(proc.Constraints, x)
	}
	for _, id := range c.copied {
		c.copies[id] = 0
	}
	c.copied = c.copied[:0]
}

func (c *copier) term(id TermID, self int32) (made TermID) {
	switch t, b := c.Terms[id], &c.builder; {
	case c.copies[id] != 0:
		return c.copies[id] - 1
	case t.Parent != NoTerm:
		made = b.Derive(c.term(t.Parent, self), t.Label)
	case t.Var == self:
		made = b.Self()
	case c.functions[t.Var] != 0:
		made = b.Fresh(Var{Kind: Instance, Ref: c.functions[t.Var], Name: c.Vars[t.Var].Name})
	default:
		made = b.Fresh(c.Vars[t.Var])
	}
	c.copies[id], c.copied = made+1, append(c.copied, id)
	return made
}

// Observable returns the program with empty scopes in place of those that say nothing of any
// function, global or class. Only a query can ask about those. The top level is one once its
// functions have their copies.
func (p *Program) Observable() *Program {
	observable := func(v Var) bool {
		return v.Kind == Shared || v.Kind == Instance || v.Kind == Reference || v.Kind == Constant && strings.HasPrefix(p.Lattice.Name(Atom(v.Ref)), ClassPrefix)
	}
	q := *p
	q.Procedures = slices.Clone(p.Procedures)
	for i, proc := range q.Procedures {
		if proc.Kind == Initialiser && !slices.ContainsFunc(proc.Vars, observable) {
			q.Procedures[i] = &Procedure{Name: proc.Name, Kind: Initialiser}
		}
	}
	return &q
}
