package constraint

import "slices"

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
	index := map[int32]int32{} // from a function's variable to its procedure
	for _, f := range functions {
		index[f.variable] = int32(len(p.program.Procedures))
		p.program.Procedures = append(p.program.Procedures, &Procedure{Name: f.name})
	}
	bodies, ok := s.bodies(index)
	if !ok {
		return p.errorAt(functions[0].offset, "functions share more than %d constraints, which is the limit: give each a function line", maxCopies)
	}
	for _, f := range functions {
		p.builder.Start(p.program.Procedures[index[f.variable]])
		s.copyBody(&p.builder, f.variable, bodies[f.variable], index)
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
func (s *scope) bodies(functions map[int32]int32) (bodies map[int32][]int, ok bool) {
	part := s.parts(functions)
	contravariant := make([]bool, len(s.Terms))
	for id, t := range s.Terms {
		contravariant[id] = t.Parent != NoTerm && contravariant[t.Parent] != t.Label.Contravariant()
	}
	inside, mentioned := map[int][]int32{}, map[int][]int32{}
	for i, c := range s.Constraints {
		for side, t := range c.Operands() {
			v := s.Terms[t].Var
			if _, function := functions[v]; function {
				mentioned[part[i]] = append(mentioned[part[i]], v)
				if c.Kind == Subtype && contravariant[t] == (side == 0) {
					inside[part[i]] = append(inside[part[i]], v)
				}
			}
		}
	}
	owners := mentioned
	for id, list := range owners {
		if inside[id] != nil {
			list = inside[id]
		}
		slices.Sort(list)
		owners[id] = slices.Compact(list)
	}
	bodies = map[int32][]int{}
	copies := 0
	for i := range s.Constraints {
		if copies += max(len(owners[part[i]])-1, 0); copies > maxCopies {
			return nil, false
		}
		for _, v := range owners[part[i]] {
			bodies[v] = append(bodies[v], i)
		}
	}
	return bodies, true
}

// parts maps each constraint to a representative of those that local variables connect it to.
func (s *scope) parts(functions map[int32]int32) []int {
	part := make([]int, len(s.Constraints))
	find := func(i int) int {
		for ; part[i] != i; i = part[i] {
			part[i] = part[part[i]]
		}
		return i
	}
	firstUse := map[int32]int{}
	for i, c := range s.Constraints {
		part[i] = i
		for _, t := range c.Operands() {
			v := s.Terms[t].Var
			if _, function := functions[v]; function || s.Vars[v].Kind == Constant || s.Vars[v].Kind == Shared {
				continue
			}
			if first, used := firstUse[v]; used {
				part[find(i)] = find(first)
			} else {
				firstUse[v] = i
			}
		}
	}
	for i := range part {
		part[i] = find(i)
	}
	return part
}

// copyBody builds the function of variable self. The other functions become its callees.
func (s *scope) copyBody(b *Builder, self int32, body []int, functions map[int32]int32) {
	copies := map[TermID]TermID{}
	var term func(TermID) TermID
	term = func(id TermID) TermID {
		if copied, ok := copies[id]; ok {
			return copied
		}
		t := s.Terms[id]
		switch callee, function := functions[t.Var]; {
		case t.Parent != NoTerm:
			copies[id] = b.Derive(term(t.Parent), t.Label)
		case t.Var == self:
			copies[id] = b.Self()
		case function:
			copies[id] = b.Fresh(Var{Kind: Instance, Ref: callee, Name: s.Vars[t.Var].Name})
		default:
			copies[id] = b.Fresh(s.Vars[t.Var])
		}
		return copies[id]
	}
	for _, i := range body {
		c := s.Constraints[i]
		var operands [3]TermID
		for j, t := range c.Operands() {
			operands[j] = term(t)
		}
		c.Left, c.Right, c.Result = operands[0], operands[1], operands[2]
		b.Constraints = append(b.Constraints, c)
	}
}
