package arm

import (
	"fmt"
	"math/bits"
	"strings"
)

var (
	conditionNames = [16]string{"eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le"}
	shiftNames     = [4]string{"lsl", "lsr", "asr", "ror"}
	barrierNames   = map[int64]string{2: "oshst", 3: "osh", 6: "unst", 7: "un", 9: "ishld", 10: "ishst", 11: "ish", 13: "ld", 14: "st", 15: "sy"}
)

// String spells the instruction in unified syntax, without the marks of width.
func (d *decoded) String() string {
	if d.spelledAsNumber() {
		return fmt.Sprintf(".inst %#x", d.word)
	}
	operands := strings.Split(d.operands, ", ")
	for i, token := range operands {
		operands[i] = d.operand(token)
	}
	return strings.TrimSpace(d.spellMnemonic() + " " + strings.Join(operands, ", "))
}

func (d *decoded) spelledAsNumber() bool {
	return d.nameless || d.kind == vectorMultiple && !d.isSequential()
}

func (d *decoded) spellMnemonic() string {
	stem, types, _ := strings.Cut(d.mnemonic, ".")
	switch d.kind {
	case ifThen:
		state := d.fields[immediate]
		for bit := 3; bit > bits.TrailingZeros32(state); bit-- {
			stem += string("te"[(state>>bit^state>>4)&1])
		}
		return stem
	case fromCore, toCore, floatFlags:
		types = ""
	case vectorMultiple:
		types = fmt.Sprint(8 << d.fields[shiftCount])
	}
	if d.is(setsFlags) {
		stem += "s"
	}
	if stem += conditionNames[d.cond()]; types == "" {
		return stem
	}
	return stem + "." + strings.Replace(types, "F", fmt.Sprint("f", 8*d.floatSize()), 1)
}

var registerFields = map[string]field{"Rd": rd, "Rn": rn, "Rm": rm, "Ra": ra, "Rr": rr}

// operand spells one token of a row's operands. Any other stands for itself.
func (d *decoded) operand(token string) string {
	switch token {
	case "Rd", "Rn", "Rm", "Ra", "Rr":
		return name(d.reg(registerFields[token]))
	case "Rn!":
		return name(d.reg(rn)) + d.bang()
	case "Fd", "Fn", "Fm", "Sd", "Sn", "Sm", "Dd", "Dm", "Vd", "Vn", "Vm":
		return d.spellVector(token[0], vd+field(strings.IndexByte("dnm", token[1])), 0)
	case "Dn[]":
		return fmt.Sprintf("d%d[%d]", d.doubleNumber(vn), d.fields[shiftCount])
	case "op2":
		if d.has(rm) {
			return d.spellShifted()
		}
		fallthrough
	case "imm":
		return fmt.Sprint("#", d.imm())
	case "field":
		return fmt.Sprintf("#%d, #%d", d.fields[shiftCount], d.imm())
	case "addr":
		return d.spellAddress()
	case "target":
		return fmt.Sprintf("%#x", d.target()&^thumbBit)
	case "cond":
		return conditionNames[d.imm()>>4]
	case "barrier":
		if s, ok := barrierNames[d.imm()]; ok {
			return s
		}
		return d.operand("imm")
	case "list":
		var names []string
		for list := d.fields[registerList]; list != 0; list &= list - 1 {
			names = append(names, name(lowest(list)))
		}
		return "{" + strings.Join(names, ", ") + "}"
	case "Flist":
		return d.spellRange('F', d.fields[immediate]/uint32(d.floatSize()))
	case "vectors":
		return d.spellRange('D', d.vectorCount()) + ", " + d.spellVectorAddress()
	}
	return token
}

func (d *decoded) bang() string { return strings.Repeat("!", int(d.fields[writeBack])) }

// spellVector spells the nth register from that of a field. Its class is S, D, F for whichever of
// those the precision says, or V for a d- or q-register.
func (d *decoded) spellVector(class byte, f field, n uint32) string {
	switch {
	case class == 'S', class == 'F' && !d.is(isDouble):
		return fmt.Sprint("s", d.singleNumber(f)+n)
	case class == 'V' && d.is(isQuad):
		return fmt.Sprint("q", d.doubleNumber(f)/2)
	}
	return fmt.Sprint("d", d.doubleNumber(f)+n)
}

func (d *decoded) spellRange(class byte, count uint32) string {
	s := d.spellVector(class, vd, 0)
	if count > 1 {
		s += "-" + d.spellVector(class, vd, count-1)
	}
	return "{" + s + "}"
}

func (d *decoded) spellShifted() string {
	s, kind := name(d.reg(rm)), d.fields[shiftKind]
	switch {
	case d.has(rr):
		return s + ", " + shiftNames[kind] + " " + name(d.reg(rr))
	case d.shiftBy() != 0:
		return fmt.Sprintf("%s, %s #%d", s, shiftNames[kind], d.shiftBy())
	case kind != 0:
		return s + ", rrx"
	}
	return s
}

func (d *decoded) spellAddress() string {
	base, sign := "["+name(d.reg(rn)), strings.Repeat("-", int(1-d.fields[upward]))
	offset := fmt.Sprint(", #", sign, d.imm())
	if d.has(rm) {
		offset = ", " + sign + d.spellShifted()
	}
	switch {
	case !d.is(preIndex):
		return base + "]" + offset
	case offset == ", #0":
		offset = ""
	}
	return base + offset + "]" + d.bang()
}

func (d *decoded) spellVectorAddress() string {
	s := "[" + name(d.reg(rn))
	if d.is(extra) {
		s += fmt.Sprint(":", 32<<d.fields[extra])
	}
	switch d.reg(rm) {
	case pc:
		return s + "]"
	case sp:
		return s + "]!"
	}
	return s + "], " + name(d.reg(rm))
}
