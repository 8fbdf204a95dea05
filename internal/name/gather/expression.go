package gather

import (
	"strings"

	"github.com/retyper/retyper/internal/name/words"
)

// expression is a C expression without its parentheses and casts.
type expression struct {
	op       string // an operator, with "u" before a unary one; or one of the kinds below
	name     string // of a variable, a member or a called function
	operands []*expression
}

// The kinds of expression that are no operator.
const (
	variable = "variable"
	constant = "constant" // a literal, a macro in capitals or a sizeof
	call     = "call"
)

var precedence = map[string]int{"||": 1, "&&": 2, "|": 3, "^": 4, "&": 5, "==": 6, "!=": 6, "<": 7, "<=": 7, ">": 7, ">=": 7,
	"<<": 8, ">>": 8, "+": 9, "-": 9, "*": 10, "/": 10, "%": 10}

// parser reads an expression. The length of a text bounds its recursion.
type parser struct {
	token, rest string // the token is "" at the end
	failed      bool
}

// parseExpression returns nil if text is not an expression.
func parseExpression(text string) *expression {
	p := &parser{rest: text}
	p.next()
	if e := p.binary(1); !p.failed && p.token == "" {
		return e
	}
	return nil
}

// isExpression reports whether text is a comparison or goes through a pointer, which no prose does by chance.
func isExpression(text string) bool {
	return strings.ContainsAny(text, "=<>!") && !strings.Contains(text, "%s") && parseExpression(text) != nil
}

func (p *parser) next() {
	p.rest = strings.TrimLeft(p.rest, " \t\n")
	size := len(words.Leading(p.rest))
	switch {
	case size > 0 || p.rest == "":
	case p.rest[0] == '"' || p.rest[0] == '\'':
		size = 2 + strings.IndexByte(p.rest[1:], p.rest[0])
		p.failed = p.failed || size == 1 // it is not closed
	case len(p.rest) > 1 && (precedence[p.rest[:2]] > 0 || p.rest[:2] == "->" || p.rest[:2] == "::"):
		size = 2
	default:
		size = 1
	}
	p.token, p.rest = p.rest[:size], p.rest[size:]
}

func (p *parser) accept(token string) bool {
	if p.token != token {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(token string) { p.failed = !p.accept(token) || p.failed }

func (p *parser) binary(lowest int) *expression {
	left := p.unary()
	for !p.failed && precedence[p.token] >= lowest {
		op := p.token
		p.next()
		left = &expression{op: op, operands: []*expression{left, p.binary(precedence[op] + 1)}}
	}
	return left
}

func (p *parser) unary() *expression {
	switch op := p.token; op {
	case "!", "*", "&", "-", "~":
		p.next()
		return &expression{op: "u" + op, operands: []*expression{p.unary()}}
	case "sizeof":
		if p.next(); !p.skipType(true) {
			p.unary()
		}
		return &expression{op: constant}
	}
	if p.skipType(false) {
		return p.unary()
	}
	return p.postfix(p.primary())
}

// skipType skips a type in parentheses. One word alone, as in (x), is a type only if an operand follows or if always is set.
func (p *parser) skipType(always bool) bool {
	ahead, count, isPointer := *p, 0, false
	if !ahead.accept("(") {
		return false
	}
	for ; words.IsIdentifier(ahead.token); count++ {
		ahead.next()
	}
	for ahead.accept("*") {
		isPointer = true
	}
	if count == 0 || !ahead.accept(")") {
		return false
	}
	operandFollows := ahead.token == "(" || words.Leading(ahead.token) != ""
	if always || isPointer || count > 1 || operandFollows {
		*p = ahead
		return true
	}
	return false
}

func (p *parser) primary() *expression {
	token := p.token
	p.next()
	switch {
	case token == "(":
		inner := p.binary(1)
		p.expect(")")
		return inner
	case words.IsIdentifier(token):
		for p.accept("::") {
			token = p.token
			p.next()
		}
		isLiteral := token == "nullptr" || token == "true" || token == "false"
		if isLiteral || len(token) > 1 && words.IsConstant(token) {
			return &expression{op: constant, name: token}
		}
		return &expression{op: variable, name: token}
	case token == "" || !words.IsDigit(token[0]) && token[0] != '"' && token[0] != '\'':
		p.failed = true
	}
	return &expression{op: constant}
}

func (p *parser) postfix(e *expression) *expression {
	for !p.failed {
		switch op := p.token; op {
		case "->", ".":
			p.next()
			e = &expression{op: op, name: p.token, operands: []*expression{e}}
			p.failed = p.failed || words.Leading(p.token) == ""
			p.next()
		case "[":
			p.next()
			e = &expression{op: op, operands: []*expression{e, p.binary(1)}}
			p.expect("]")
		case "(":
			p.next()
			callee := e
			if e = (&expression{op: call}); callee.operands == nil {
				e.name = callee.name
			}
			for more := p.token != ")"; more && !p.failed; more = p.accept(",") {
				e.operands = append(e.operands, p.binary(1))
			}
			p.expect(")")
		default:
			return e
		}
	}
	return e
}
