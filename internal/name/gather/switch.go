package gather

import (
	"slices"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
)

// choice is a switch, or a chain of ifs on one variable.
type choice struct {
	head     int32 // the block of its first test
	variable flow.Value
	numbers  []int64 // that may be cases, in ascending order
	equals   int     // its tests for equality
	hasTable bool    // it jumps through one
}

// isSwitch reports whether a choice has enough cases to be more than an if.
func (c *choice) isSwitch() bool { return c.hasTable || c.equals >= fewestCases }

const (
	fewestCases = 3
	mostCases   = 512
	// noCase stands for the numbers that take the default.
	noCase = 0x7a7a7a7a
)

// findChoices groups the tests of a function by the variable that they compare with constants.
func (f *function) findChoices() (choices []choice) {
	f.buildGraph()
	of := make([]int32, len(f.Regions)) // the index of each block's choice, plus one
	for _, block := range f.ranked {
		last := f.last(block)
		variable, bias, number := flow.Undefined, int64(0), int64(0)
		if last.Op == ir.Branch {
			variable, bias, number = f.testedBy(last)
		} else if last.Op == ir.Jump && len(f.Regions[block].Successors) > 1 {
			variable = f.switchedBy(last)
		}
		if op := f.Nodes[variable].Op; variable == flow.Undefined || op != ir.Load && op != flow.Entry && op != flow.Result {
			continue
		}
		if above := of[f.Regions[block].Dominator]; above != 0 && f.isSameVariable(choices[above-1].variable, variable) {
			of[block] = above
		} else {
			choices = append(choices, choice{head: block, variable: variable})
			of[block] = int32(len(choices))
		}
		choices[of[block]-1].add(last, bias, number)
	}
	for i := range choices {
		slices.Sort(choices[i].numbers)
		choices[i].numbers = slices.Compact(choices[i].numbers)
	}
	return choices
}

// add notes a jump, or a branch that compares variable + bias with a number.
func (c *choice) add(test *flow.Node, bias, number int64) {
	isRangeCheck := test.Cond >= ir.Below && test.Cond <= ir.AboveEqual && number >= 0 && number < mostCases
	switch {
	case len(c.numbers) > mostCases:
	case test.Op == ir.Jump:
		c.hasTable = true
	case isRangeCheck:
		for k := range number + 1 {
			c.numbers = append(c.numbers, k-bias)
		}
	case test.Cond == ir.Equal || test.Cond == ir.NotEqual:
		c.equals++
		fallthrough
	default:
		c.numbers = append(c.numbers, number-bias)
	}
}

// testedBy returns the variable of a branch that compares variable + bias with a number, or else Undefined.
func (f *function) testedBy(branch *flow.Node) (variable flow.Value, bias, number int64) {
	variable = branch.C
	switch test := &f.Nodes[branch.C]; {
	case test.Attr&ir.Float != 0:
		return flow.Undefined, 0, 0
	case test.Op == ir.Test && test.A == test.B:
		variable = test.A
	case test.Op == ir.Compare:
		k, isConstant := f.constant(test)
		if !isConstant {
			return flow.Undefined, 0, 0
		}
		variable, number = test.A, k
	}
	const mostSteps = 3
	for range mostSteps {
		variable = f.origin(variable)
		n := &f.Nodes[variable]
		k, isConstant := f.constant(n)
		switch {
		case n.Op == ir.Lea && n.B == flow.Undefined:
			bias += n.Imm
		case n.Op == ir.Add && isConstant:
			bias += k
		case n.Op == ir.Sub && isConstant:
			bias -= k
		case n.Op == ir.And && isConstant && k > 1 && k&(k+1) == 0: // the low bits are the tag
		default:
			return variable, bias, number
		}
		variable = n.A
	}
	return flow.Undefined, 0, 0
}

// switchedBy returns the value that picks the target of a jump through a table, or Undefined.
func (f *function) switchedBy(jump *flow.Node) flow.Value {
	var find func(v flow.Value, depth int) flow.Value
	find = func(v flow.Value, depth int) flow.Value {
		const deepest = 4
		switch n := &f.Nodes[f.origin(v)]; {
		case n.Op == ir.Load:
			return f.indexOf(n)
		case depth < deepest && (n.Op == ir.Add || n.Op == ir.Lea || n.Op == ir.Shl):
			return max(find(n.A, depth+1), find(n.B, depth+1))
		}
		return flow.Undefined
	}
	return find(jump.A, 0)
}

// indexOf returns the one variable that the address of a load is computed from, if all else is constant.
func (f *function) indexOf(load *flow.Node) flow.Value {
	const mostSteps = 8
	n := load
	for range mostSteps {
		_, aIsFixed := f.Constant(n.A)
		_, bIsFixed := f.Constant(n.B)
		v := n.A
		if aIsFixed || n.A == flow.Undefined {
			v = n.B
		} else if !bIsFixed && n.B != flow.Undefined && f.origin(n.A) != f.origin(n.B) {
			return flow.Undefined
		}
		v = f.origin(v)
		if n = &f.Nodes[v]; !slices.Contains([]ir.Op{ir.Add, ir.Sub, ir.Lea, ir.Shl, ir.Mul, ir.And}, n.Op) {
			return v
		}
	}
	return flow.Undefined
}

// readChoices finds the enums, the tags and the switched variables of a function.
func (f *function) readChoices() {
	const firstCharacter = ' '
	choices := f.findChoices()
	for i := range choices {
		c := &choices[i]
		isOnCharacters := len(c.numbers) > 0 && c.numbers[len(c.numbers)/2] >= firstCharacter
		if c.isSwitch() && !isOnCharacters {
			f.use(c.variable, clue.Switched, f.Regions[c.head].End-1)
		}
		f.readCaseNames(c)
	}
	f.readSelections(choices)
}
