package gather

import (
	"slices"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// assertion lays the text of an assertion over the code that tests it.
//
//	assert(conn->retries < limit);   // cmp [rdi+0x18], esi; jge fail
type assertion struct {
	*function
	site *site
}

func (f *function) readAssertion(s *site) {
	e := parseExpression(s.text)
	if e == nil {
		return
	}
	a, guards := assertion{f, s}, f.guardsOf(f.blockOf(s))
	if len(guards) == 0 {
		return
	}
	if len(e.operands) == 2 && e.op == "&&" && e.operands[1].op == constant { // assert(x && "why")
		e = e.operands[0]
	}
	// Each clause of a conjunction fails on its own. Of a disjunction, only the last does.
	if clauses := split(e, "&&"); len(clauses) == len(guards) {
		for i, clause := range clauses {
			alternatives := split(clause, "||")
			a.matchTest(alternatives[len(alternatives)-1], guards[i])
		}
	}
	a.matchTypeCheck(e, guards[0])
}

// split returns the operands of a chain of one operator.
func split(e *expression, op string) []*expression {
	if e.op != op {
		return []*expression{e}
	}
	return append(split(e.operands[0], op), split(e.operands[1], op)...)
}

// matchTypeCheck reads a macro such as GTK_IS_WIDGET (widget), which first tests its operand for NULL.
func (a assertion) matchTypeCheck(e *expression, first guard) {
	if e.op != call || len(e.operands) != 1 || !words.IsConstant(e.name) {
		return
	}
	parts := words.Split(e.name)
	is := slices.Index(parts, "is")
	x, y := a.operands(first)
	if is < 0 || is == len(parts)-1 || y != flow.Undefined || a.subject(x).Is != clue.Param || e.operands[0].op != variable {
		return
	}
	a.match(e.operands[0], x)
	a.name(x, clue.TypeName, words.Join(slices.Delete(parts, is, is+1)), a.site)
}

// operands returns what a guard compares. The second is Undefined if it is a constant.
func (a assertion) operands(g guard) (x, y flow.Value) {
	n := &a.Nodes[g.test]
	if n.Op != ir.Compare && n.Op != ir.Test {
		return g.test, flow.Undefined
	}
	if _, isConstant := a.constant(n); isConstant || n.A == n.B {
		return n.A, flow.Undefined
	}
	return n.A, n.B
}

var (
	isGreater = map[string]bool{">": true, ">=": true}
	isLess    = map[string]bool{"<": true, "<=": true}
)

// matchTest matches a clause with the guard that fails it.
func (a assertion) matchTest(e *expression, g guard) {
	negated := false
	for ; e.op == "u!"; e = e.operands[0] {
		negated = !negated
	}
	x, y := a.operands(g)
	if !isGreater[e.op] && !isLess[e.op] && e.op != "==" && e.op != "!=" {
		if y == flow.Undefined {
			a.match(e, x)
		}
		return
	}
	left, right := e.operands[0], e.operands[1]
	if y == flow.Undefined {
		if isFixed(right) {
			a.match(left, x)
		} else if isFixed(left) {
			a.match(right, x)
		}
		return
	}
	// A compiler may swap the operands. An order shows whether it did; for an equality, only their shapes can.
	straight, swapped := a.fits(left, x) && a.fits(right, y), a.fits(left, y) && a.fits(right, x)
	if isGreater[e.op] || isLess[e.op] {
		xIsGreater := slices.Contains([]ir.Cond{ir.Greater, ir.GreaterEqual, ir.Above, ir.AboveEqual}, g.holds.Not())
		straight = xIsGreater == (isGreater[e.op] != negated)
		swapped = !straight
	}
	if swapped {
		x, y = y, x
	}
	if straight != swapped {
		a.match(left, x)
		a.match(right, y)
	}
}

// isFixed reports whether an expression is made of constants alone.
func isFixed(e *expression) bool {
	return e.op != variable && e.op != call && !slices.ContainsFunc(e.operands, func(o *expression) bool { return !isFixed(o) })
}

// fits reports whether a value has the shape of an expression.
func (a assertion) fits(e *expression, v flow.Value) bool {
	switch op := a.Nodes[a.origin(v)].Op; e.op {
	case "->", ".", "[", "u*":
		return op == ir.Load
	case call:
		return op == flow.Result
	}
	return true
}

// match names the parts of a value after those of the expression that it computes.
func (a assertion) match(e *expression, v flow.Value) {
	n := &a.Nodes[a.origin(v)]
	if n.Op == ir.And || n.Op == ir.Shr && e.op != ">>" { // a test of bits, or a bit-field
		if _, isConstant := a.constant(n); isConstant && e.op == "&" {
			v, n = n.A, &a.Nodes[a.origin(n.A)]
		}
	}
	switch e.op {
	case variable:
		if a.Nodes[a.origin(v)].Op != flow.Frame && e.name != "this" {
			a.name(v, clue.Assertion, e.name, a.site)
		}
	case "&":
		if isFixed(e.operands[1]) {
			a.match(e.operands[0], v)
		}
	case "+", "-":
		if _, isConstant := a.constant(n); isConstant && isFixed(e.operands[1]) && (n.Op == ir.Add || n.Op == ir.Sub || n.Op == ir.Lea) {
			a.match(e.operands[0], n.A)
		}
	case "->", ".":
		a.matchMember(e, v)
	case "u*":
		if n.Op == ir.Load && n.Imm == 0 && n.B == flow.Undefined {
			a.match(e.operands[0], n.A)
		}
	case "u&":
		if operand := e.operands[0]; operand.op == variable && n.Op != ir.Load && n.Op != flow.Entry {
			a.name(v, clue.Assertion, operand.name, a.site)
		}
	case call:
		a.matchCall(e, n)
	}
}

func (a assertion) matchMember(e *expression, v flow.Value) {
	load := &a.Nodes[a.origin(v)]
	if load.Op != ir.Load || !words.IsIdentifier(e.name) {
		return
	}
	a.name(v, clue.Assertion, e.name, a.site)
	for e.op == "." {
		e = e.operands[0]
	}
	if e.op == "->" && load.B == flow.Undefined {
		a.match(e.operands[0], load.A)
	}
}

func (a assertion) matchCall(e *expression, n *flow.Node) {
	if n.Op != flow.Result || words.IsConstant(e.name) {
		return
	}
	c := a.CallOf(n)
	if c.Callee == nil || len(c.Passed) != len(e.operands) || c.Callee.Symbol != "" && c.Callee.Symbol != e.name {
		return
	}
	for i, operand := range e.operands {
		a.match(operand, c.Passed[i].Value)
	}
}
