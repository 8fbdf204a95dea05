package csource

import (
	"math"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// value is what is known of an expression. Most have only a type, which is enough for sizeof.
type value struct {
	*ctype.Type
	n      int64
	known  bool // n is its value
	placed bool // n is its address, as in &((T *)0)->member
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func isInteger(t *ctype.Type) bool {
	return t.Kind == ctype.Int || t.Kind == ctype.Char || t.Kind == ctype.Bool || t.Kind == ctype.Enum
}

// wrap reduces n to an integer type.
func wrap(n, size int64, sign ctype.Sign) int64 {
	shift := 64 - 8*min(size, 8)
	if sign == ctype.Unsigned {
		return int64(uint64(n) << shift >> shift)
	}
	return n << shift >> shift
}

func (p *parser) integer(size int64, sign ctype.Sign) *ctype.Type {
	if p.inCondition {
		size = 8
	}
	return p.abi.Integer(size, sign)
}

func (p *parser) truthValue(b, known bool) value {
	return value{Type: p.integer(4, ctype.Signed), n: bit(b), known: known}
}

func (p *parser) sizeValue(n int64) value {
	return value{Type: p.integer(int64(p.abi.Target.PointerSize), ctype.Unsigned), n: n, known: true}
}

func (p *parser) convert(v value, to *ctype.Type) value {
	u := to.Underlying()
	sign := u.Sign
	if u.Kind == ctype.Pointer || u.Kind == ctype.Char && p.abi.UnsignedChar() {
		sign = ctype.Unsigned
	}
	if u.Kind == ctype.Bool {
		v.n = bit(v.n != 0)
	}
	return value{Type: to, n: wrap(v.n, u.Size, sign), known: v.known && (isInteger(u) || u.Kind == ctype.Pointer)}
}

// common applies the usual arithmetic conversions.
func (p *parser) common(a, b value) *ctype.Type {
	x, y := a.Underlying(), b.Underlying()
	if !isInteger(x) {
		return x
	} else if !isInteger(y) {
		return y
	}
	size, sign := max(x.Size, y.Size, 4), ctype.Signed
	if x.Size == size && x.Sign == ctype.Unsigned || y.Size == size && y.Sign == ctype.Unsigned {
		sign = ctype.Unsigned
	}
	return p.integer(size, sign)
}

func (p *parser) constant() int64 {
	v := p.conditional()
	if !v.known {
		p.fail("expected an integer constant")
	}
	return v.n
}

func (p *parser) conditional() value {
	defer p.descend()()
	test := p.binary(1)
	if !p.accept("?") {
		return test
	}
	yes := test
	if !p.at(":") {
		yes = p.conditional()
	}
	p.expect(":")
	no := p.conditional()
	t := p.common(yes, no)
	if test.n == 0 {
		yes = no
	}
	yes.known = yes.known && test.known
	return p.convert(yes, t)
}

var precedence = map[string]int{"||": 1, "&&": 2, "|": 3, "^": 4, "&": 5, "==": 6, "!=": 6,
	"<": 7, ">": 7, "<=": 7, ">=": 7, "<<": 8, ">>": 8, "+": 9, "-": 9, "*": 10, "/": 10, "%": 10}

func (p *parser) binary(least int) value {
	left := p.unary()
	for precedence[p.peek().text] >= least {
		op := p.take().text
		left = p.operate(op, left, p.binary(precedence[op]+1))
	}
	return left
}

func (p *parser) operate(op string, a, b value) value {
	known := a.known && b.known
	switch op {
	case "||":
		return p.truthValue(a.n != 0 || b.n != 0, known || a.known && a.n != 0)
	case "&&":
		return p.truthValue(a.n != 0 && b.n != 0, known || a.known && a.n == 0)
	}
	t := p.common(a, b)
	if op == "<<" || op == ">>" {
		t = p.common(a, a)
	}
	x, y := p.convert(a, t).n, p.convert(b, t).n
	unsigned := t.Sign == ctype.Unsigned
	less := unsigned && uint64(x) < uint64(y) || !unsigned && x < y
	switch op {
	case "==", "!=":
		return p.truthValue(x == y == (op == "=="), known)
	case "<", ">=":
		return p.truthValue(less == (op == "<"), known)
	case "<=", ">":
		return p.truthValue((less || x == y) == (op == "<="), known)
	}
	known = known && isInteger(t) && (y != 0 || op != "/" && op != "%")
	if !known {
		return value{Type: t}
	}
	if unsigned {
		return p.convert(value{n: int64(arithmetic(op, uint64(x), uint64(y))), known: true}, t)
	}
	return p.convert(value{n: arithmetic(op, x, y), known: true}, t)
}

func arithmetic[T int64 | uint64](op string, x, y T) T {
	switch op {
	case "|":
		return x | y
	case "^":
		return x ^ y
	case "&":
		return x & y
	case "<<":
		return x << uint64(y)
	case ">>":
		return x >> uint64(y)
	case "+":
		return x + y
	case "-":
		return x - y
	case "*":
		return x * y
	case "/":
		return x / y
	}
	return x % y
}

func (p *parser) unary() value {
	defer p.descend()()
	if p.at("(") && p.startsType(p.ahead(1)) {
		t := p.parenthesizedType()
		return p.convert(p.unary(), t)
	}
	switch op := p.peek().text; op {
	case "+", "-":
		p.next++
		return p.operate(op, p.truthValue(false, true), p.unary())
	case "~":
		p.next++
		return p.operate("^", value{Type: p.integer(4, ctype.Signed), n: -1, known: true}, p.unary())
	case "!":
		p.next++
		v := p.unary()
		return p.truthValue(v.n == 0, v.known)
	case "*":
		p.next++
		return p.dereference(p.unary())
	case "&":
		p.next++
		v := p.unary()
		return value{Type: p.abi.Pointer(v.Type, 0), n: v.n, known: v.placed}
	case "sizeof", "_Alignof", "__alignof__", "alignof":
		p.next++
		return p.measure(op)
	}
	return p.postfix(p.primary())
}

func (p *parser) parenthesizedType() *ctype.Type {
	p.expect("(")
	t := p.typeName()
	p.expect(")")
	return t
}

func (p *parser) measure(op string) value {
	var t *ctype.Type
	if p.at("(") && p.startsType(p.ahead(1)) {
		t = p.parenthesizedType()
	} else {
		t = p.unary().Type
	}
	switch size := p.sizeOf(t); {
	case op == "sizeof":
		return p.sizeValue(size)
	case op == "__alignof__" && size == 8 && t.Underlying().Spelling != "":
		return p.sizeValue(8) // the preferred alignment, which x86-32 does not use in structs
	}
	return p.sizeValue(p.abi.AlignOf(t))
}

func (p *parser) dereference(v value) value {
	u := v.Underlying()
	if u.Kind != ctype.Pointer && u.Kind != ctype.Array {
		p.fail("this %s is not a pointer", u.Kind)
	}
	return value{Type: u.Elem, n: v.n, placed: v.known || v.placed && u.Kind == ctype.Array}
}

func (p *parser) postfix(v value) value {
	for {
		switch {
		case p.accept("["):
			index := p.conditional()
			p.expect("]")
			v = p.dereference(v)
			v.n, v.placed = v.n+index.n*v.Underlying().Size, v.placed && index.known
		case p.accept("->"):
			v = p.member(p.dereference(v))
		case p.accept("."):
			v = p.member(v)
		case p.at("(") && v.Underlying().Kind == ctype.Func:
			p.skipToken()
			v = value{Type: v.Underlying().Elem}
		default:
			return v
		}
	}
}

// member reads a name and selects it from a record or from the anonymous records within.
func (p *parser) member(record value) value {
	name := p.name()
	seen := map[*ctype.Type]bool{}
	for queue := []value{record}; len(queue) > 0; queue = queue[1:] {
		for _, f := range queue[0].Underlying().Fields {
			if p.searched++; p.searched > maxWork {
				p.fail("finding members takes more than the limit of %d steps", maxWork)
			}
			v := value{Type: f.Type, n: queue[0].n + f.Offset, placed: record.placed}
			if f.Name == name {
				return v
			} else if f.Name == "" && !seen[f.Type] {
				queue, seen[f.Type] = append(queue, v), true
			}
		}
	}
	p.fail("there is no member %s", name)
	return value{}
}

func (p *parser) primary() value {
	switch t := p.peek(); {
	case p.accept("("):
		v := p.conditional()
		p.expect(")")
		return v
	case t.kind == number:
		return p.number()
	case t.kind == charLiteral:
		units := characters(p.take().text)
		v := p.truthValue(false, true)
		for _, c := range units {
			v.n = v.n<<8 | int64(c)
		}
		if len(units) == 1 && t.text[0] == '\'' {
			v.n = p.convert(v, p.abi.Primitive("char")).n
		}
		return v
	case t.kind == stringLiteral:
		elem, count := p.abi.Primitive("char"), int64(1)
		for p.peek().kind == stringLiteral {
			if p.peek().text[0] == 'L' {
				elem = p.abi.WideChar()
			}
			count += int64(len(characters(p.take().text)))
		}
		return value{Type: p.array(elem, 0, count)}
	case t.kind == identifier && p.inCondition:
		if p.next++; p.at("(") { // a feature test of some other compiler
			p.skipToken()
		}
		return p.truthValue(false, true)
	case strings.HasPrefix(t.text, "__builtin_") && p.values[t.text].Type == nil:
		return p.builtin()
	case p.values[t.text].Type != nil:
		return p.values[p.take().text]
	}
	p.fail("expected a constant, found %s", describe(p.peek().text))
	return value{}
}

func (p *parser) number() value {
	text := strings.Replace(strings.ToLower(p.peek().text), "i64", "ll", 1) // Microsoft's suffix
	digits := strings.TrimRight(text, "ul")
	n, err := strconv.ParseUint(digits, 0, 64)
	if err != nil {
		if _, err := strconv.ParseFloat(strings.TrimSuffix(digits, "f"), 64); err != nil {
			p.fail("%s is not a number", describe(text))
		}
		p.next++
		return value{Type: p.abi.Primitive("double")}
	}
	p.next++
	suffix := text[len(digits):]
	size := []int64{4, p.abi.Primitive("long").Size, 8}[min(strings.Count(suffix, "l"), 2)]
	unsigned := strings.Contains(suffix, "u")
	// Only a constant that is not decimal turns unsigned before it grows.
	if p.inCondition || n > math.MaxUint32 || n > math.MaxInt32 && !unsigned && digits[0] != '0' {
		size = 8
	}
	sign := ctype.Signed
	if unsigned || n>>(8*size-1) != 0 {
		sign = ctype.Unsigned
	}
	return value{Type: p.integer(size, sign), n: int64(n), known: true}
}
