package msvc

import (
	"fmt"
	"strings"
)

// symbol reads a whole name: the function or variable, its scopes from the inside out, then its type.
//
//	?contains@Shape@@UEBA_NHH@Z
func (p *parser) symbol() *Symbol {
	defer p.nest()()
	p.expect("?")
	switch {
	case p.failed:
		return &Symbol{}
	case p.eat("?_7"):
		return p.table("`vftable'")
	case p.eat("?_8"):
		return p.table("`vbtable'")
	case p.eat("?_9"):
		return p.virtualCall()
	case p.eat("?__E"):
		return p.staticHelper("dynamic initializer")
	case p.eat("?__F"):
		return p.staticHelper("dynamic atexit destructor")
	}
	s := p.qualifiedSymbol()
	if storage, ok := p.digit(); !ok {
		p.function(s)
	} else if storage <= lastStorageClass {
		p.variableType()
	} else if storage != externC {
		p.fail()
	}
	return s
}

// The digits that follow the name of a variable, or of a C function that holds a static one.
const lastStorageClass, externC = 4, 9

func (p *parser) qualifiedSymbol() *Symbol {
	leaf := p.leaf()
	scopes := p.scopes()
	if leaf.role == Constructor || leaf.role == Destructor {
		if len(scopes) == 0 {
			p.fail()
			return &Symbol{}
		}
		leaf.name += scopes[len(scopes)-1]
	}
	s := &Symbol{Scope: strings.Join(scopes, "::"), Name: leaf.name, Role: leaf.role}
	s.Text = p.bounded(strings.Join(append(scopes, leaf.name+leaf.arguments), "::"))
	return s
}

func (p *parser) variableType() {
	p.typ()
	p.pointerAttributes()
	if _, member := p.qualifiers(); member {
		p.typeName()
	}
}

// table reads the name of a vtable. A class with several has the path of bases to each.
func (p *parser) table(kind string) *Symbol {
	s := &Symbol{Scope: strings.Join(p.scopes(), "::"), Name: kind, Role: Operator}
	if !p.eat("6") {
		p.expect("7")
	}
	p.qualifiers()
	var path []string
	for p.until("@") {
		path = append(path, p.typeName())
	}
	if s.Text = s.Scope + "::" + kind; path != nil {
		s.Text += "{for `" + strings.Join(path, "'s `") + "'}"
	}
	s.Text = p.bounded(s.Text)
	return s
}

// virtualCall reads the name of a thunk that calls a slot, for a pointer to a virtual member.
func (p *parser) virtualCall() *Symbol {
	s := &Symbol{Scope: strings.Join(p.scopes(), "::"), Name: "`vcall'", Role: Operator}
	p.expect("$B")
	s.Text = p.bounded(fmt.Sprintf("%s::%s{%d, {flat}}", s.Scope, s.Name, p.number()))
	p.expect("A")
	p.convention()
	return s
}

// staticHelper reads the name of the function that constructs or destroys a static variable.
func (p *parser) staticHelper(kind string) *Symbol {
	var variable string
	if strings.HasPrefix(p.rest, "?") && !strings.HasPrefix(p.rest, "?$") {
		variable = p.symbol().Text
		p.expect("@@")
	} else {
		variable = p.qualifiedSymbol().Text
	}
	s := &Symbol{Name: "`" + kind + " for '" + variable + "''", Role: Operator}
	s.Text = s.Name
	p.function(s)
	return s
}

// function reads what kind of member a function is, and its type.
func (p *parser) function(s *Symbol) {
	const static, adjustor = 1, 3 // each access has two letters for each of four kinds
	p.eat("$$J0")                 // extern "C"
	var adjustment string
	hasThis := true
	switch c := p.next(); {
	case c == 'Y' || c == 'Z':
		hasThis = false
	case c >= 'A' && c <= 'X':
		kind := (c - 'A') % 8 / 2
		if s.Member, hasThis = true, kind != static; kind == adjustor {
			adjustment = "`adjustor" + p.offsets(1)
		}
	case c == '$' && p.eat("R"):
		p.next()
		adjustment = "`vtordispex" + p.offsets(4)
	case c == '$':
		p.next()
		adjustment = "`vtordisp" + p.offsets(2)
	default:
		p.fail()
	}
	s.Thunk = adjustment != ""
	s.Member = s.Member || s.Thunk
	s.Function = p.functionType(hasThis)
	if s.Role == conversion {
		if s.Role = Operator; s.Function.Result == nil {
			p.fail()
			return
		}
		s.Text += " " + s.Function.Result.String()
	}
	s.Text = p.bounded(s.Text + adjustment + p.parameterText(s.Function))
}

func (p *parser) offsets(count int) string {
	list := make([]string, count)
	for i := range list {
		list[i] = fmt.Sprint(int32(p.number()))
	}
	return "{" + strings.Join(list, ", ") + "}'"
}
