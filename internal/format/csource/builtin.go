package csource

import (
	"math/bits"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

// builtin evaluates a call to one of the compiler's functions that may stand in a constant.
func (p *parser) builtin() (v value) {
	name := strings.TrimPrefix(p.take().text, "__builtin_")
	p.expect("(")
	switch name {
	case "offsetof":
		record := value{Type: p.typeName(), placed: true}
		p.expect(",")
		v = p.sizeValue(p.postfix(p.member(record)).n)
	case "constant_p":
		v = p.truthValue(p.conditional().known, true)
	case "types_compatible_p":
		a := p.typeName()
		p.expect(",")
		v = p.truthValue(link.Alike(a.Underlying(), p.typeName().Underlying()), true)
	case "choose_expr":
		test := p.constant()
		p.expect(",")
		v = p.conditional()
		p.expect(",")
		if other := p.conditional(); test == 0 {
			v = other
		}
	case "expect":
		v = p.conditional()
		p.expect(",")
		p.conditional()
	default:
		v = p.bitFunction(name, p.conditional())
	}
	p.expect(")")
	return v
}

func (p *parser) bitFunction(name string, operand value) value {
	stem := strings.TrimRight(name, "l")
	t := p.abi.Primitive(strings.Fields("unsigned int" + strings.Repeat(" long", min(len(name)-len(stem), 2)))...)
	n, v := uint64(p.convert(operand, t).n), p.truthValue(false, operand.known)
	switch stem {
	case "clz":
		v.n = 8*t.Size - int64(bits.Len64(n))
	case "ctz":
		v.n = int64(bits.TrailingZeros64(n))
	case "ffs":
		v.n = int64(bits.Len64(n & -n))
	case "popcount":
		v.n = int64(bits.OnesCount64(n))
	case "bswap16", "bswap32", "bswap64":
		size := map[string]int64{"bswap16": 2, "bswap32": 4, "bswap64": 8}[stem]
		v.Type, v.n = p.integer(size, ctype.Unsigned), int64(bits.ReverseBytes64(uint64(operand.n))>>(64-8*size))
	default:
		p.fail("__builtin_%s is not a constant", name)
	}
	return v
}

// bitInt reads the width of a _BitInt, and returns the words of the integer that holds it.
func (p *parser) bitInt() []string {
	p.expect("(")
	width := p.constant()
	if width < 1 || width > 64 {
		p.fail("a _BitInt of %d bits is not supported", width)
	}
	p.expect(")")
	return [][]string{{"char"}, {"short"}, {"int"}, {"long", "long"}}[bits.Len64(uint64(width-1)/8)]
}
