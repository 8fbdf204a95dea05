package lift

import (
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

var (
	opNames = strings.Fields(`nop const address copy load store lea add sub mul div and or xor shl shr
		compare test mix extend insert pack set select floatop tofloat toint clobber jump branch call return trap`)
	condNames = strings.Fields("other eq ne lt le gt ge below beloweq above aboveeq neg notneg")
)

// text spells operations as the tables in testdata do: dst = op.size/from.facts operands.
func text(m *ir.Machine, ops []ir.Inst) string {
	var parts []string
	for _, in := range ops {
		s := mnemonic(in)
		if in.Dst != ir.None {
			s = regName(m, in.Dst) + " = " + s
		}
		parts = append(parts, strings.TrimSpace(s+" "+strings.Join(operands(m, in), ", ")))
	}
	return strings.Join(parts, "; ")
}

func regName(m *ir.Machine, r ir.Reg) string {
	switch {
	case r >= ir.Temp:
		return fmt.Sprint("t", r-ir.Temp)
	case r == ir.Flags:
		return "flags"
	}
	return m.Names[r]
}

func mnemonic(in ir.Inst) string {
	s := opNames[in.Op]
	if in.Size != 0 {
		s += fmt.Sprint(".", in.Size)
	}
	if in.From != 0 {
		s += fmt.Sprint("/", in.From)
	}
	if in.Op == ir.Set || in.Op == ir.Select || in.Op == ir.Branch {
		s += "." + condNames[in.Cond]
	}
	s += [...]string{"", ".s", ".u"}[in.Sign]
	for i, name := range []string{".float", ".wide", ".thread"} {
		if in.Attr&(1<<i) != 0 {
			s += name
		}
	}
	return s
}

func operands(m *ir.Machine, in ir.Inst) (list []string) {
	for _, r := range []ir.Reg{in.A, in.B, in.C} {
		if r != ir.None {
			list = append(list, regName(m, r))
		}
	}
	switch op := in.Op; {
	case op == ir.Load, op == ir.Lea:
		return []string{address(m, in)}
	case op == ir.Store:
		return []string{address(m, in), regName(m, in.C)}
	case op == ir.Address, op == ir.Branch, (op == ir.Jump || op == ir.Call) && in.A == ir.None:
		return append(list, fmt.Sprintf("%#x", in.Imm))
	case op == ir.Const, op >= ir.Add && op <= ir.Test && in.B == ir.None, in.Imm != 0:
		return append(list, fmt.Sprint(in.Imm))
	}
	return list
}

func address(m *ir.Machine, in ir.Inst) string {
	var terms []string
	if in.A != ir.None {
		terms = append(terms, regName(m, in.A))
	}
	if in.B != ir.None {
		terms = append(terms, fmt.Sprint(regName(m, in.B), "*", in.Scale))
	}
	s := strings.Join(terms, "+")
	switch {
	case s == "":
		s = fmt.Sprintf("%#x", in.Imm)
	case in.Imm != 0:
		s += fmt.Sprintf("%+d", in.Imm)
	}
	return "[" + s + "]"
}
