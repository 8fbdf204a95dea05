package msvc

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// leaf is the last part of a qualified name.
type leaf struct {
	name      string
	arguments string // of a template, in angle brackets
	role      Role
}

func (p *parser) leaf() leaf {
	switch {
	case p.eat("?$"):
		return p.template()
	case p.eat("?"):
		return p.operator()
	}
	return leaf{name: p.identifier()}
}

// identifier reads a name up to its @, or a digit that stands for an earlier one.
func (p *parser) identifier() string {
	if i, ok := p.digit(); ok {
		if i >= len(p.names) {
			p.fail()
			return ""
		}
		return p.names[i]
	}
	return p.literalName()
}

func (p *parser) literalName() string {
	name, rest, ended := strings.Cut(p.rest, "@")
	if p.rest = rest; !ended || name == "" {
		p.fail()
	}
	return p.remember(name)
}

func (p *parser) remember(name string) string {
	if len(p.names) < maxReferences && !slices.Contains(p.names, name) {
		p.names = append(p.names, name)
	}
	return name
}

// typeName reads the qualified name of a class or an enum.
func (p *parser) typeName() string {
	name := p.className()
	return p.bounded(strings.Join(append(p.scopes(), name), "::"))
}

func (p *parser) className() string {
	if p.eat("?$") {
		t := p.template()
		return p.remember(t.name + t.arguments)
	}
	return p.identifier()
}

// blockScope starts the scope of a local name: the number of a block, then the function's symbol.
var blockScope = regexp.MustCompile(`^\?([0-9@]|[B-P][A-P]*@)\?`)

// scopes returns the scopes around a name, outermost first.
func (p *parser) scopes() (list []string) {
	length := 0
	for p.until("@") {
		var scope string
		switch {
		case p.eat("?A"):
			p.literalName() // a hash of the source file
			scope = "(anonymous namespace)"
		case p.rest[0] == '?' && blockScope.MatchString(p.rest):
			p.expect("?")
			block := p.number()
			p.expect("?")
			scope = fmt.Sprintf("`%s'::`%d'", p.symbol().withResult(), block)
		default:
			scope = p.className()
		}
		if list, length = append(list, scope), length+len(scope); length > maxText {
			p.fail()
		}
	}
	slices.Reverse(list)
	return list
}

// template reads a name and its arguments. They have back references of their own.
func (p *parser) template() leaf {
	defer p.nest()()
	outer := p.references
	p.references = references{}
	t := p.leaf()
	var arguments string
	for p.until("@") {
		if argument := p.templateArgument(); argument != "" {
			arguments = p.bounded(arguments + ", " + argument)
		}
	}
	if strings.HasSuffix(arguments, ">") {
		arguments += " "
	}
	t.arguments, p.references = "<"+strings.TrimPrefix(arguments, ", ")+">", outer
	return t
}

// templateArgument returns "" for an empty parameter pack.
func (p *parser) templateArgument() string {
	if p.eat("$M") { // the type of an auto parameter, whose value follows without its $
		p.typ()
		p.rest = "$" + p.rest
	}
	switch {
	case p.eat("$S"), p.eat("$$V"), p.eat("$$$V"), p.eat("$$Z"):
		return ""
	case p.eat("$$Y"):
		return p.typeName()
	case p.eat("$0"):
		return fmt.Sprint(p.number())
	case p.eat("$1"):
		return "&" + p.referredSymbol()
	case p.eat("$E"):
		return p.referredSymbol()
	case p.eat("$F"):
		return p.memberPointer("", 2)
	case p.eat("$G"):
		return p.memberPointer("", 3)
	case p.eat("$H"):
		return p.memberPointer(p.referredSymbol()+", ", 1)
	case p.eat("$I"):
		return p.memberPointer(p.referredSymbol()+", ", 2)
	case p.eat("$J"):
		return p.memberPointer(p.referredSymbol()+", ", 3)
	}
	p.eat("$$B") // an array
	return p.typ().String()
}

func (p *parser) referredSymbol() string {
	s := p.symbol()
	p.remember(s.Name)
	return s.withResult()
}

// withResult spells a symbol inside another name.
func (s *Symbol) withResult() string {
	if s.Function == nil || s.Function.Result == nil {
		return s.Text
	}
	return s.Function.Result.left + " " + s.Text + s.Function.Result.right
}

// memberPointer spells a pointer to a member that needs offsets to adjust this.
func (p *parser) memberPointer(function string, offsets int) string {
	return "{" + function + strings.Trim(p.offsets(offsets), "{}'") + "}"
}

var operators = map[string]string{
	"2": " new", "3": " delete", "4": "=", "5": ">>", "6": "<<", "7": "!", "8": "==", "9": "!=", "A": "[]", "C": "->", "D": "*",
	"E": "++", "F": "--", "G": "-", "H": "+", "I": "&", "J": "->*", "K": "/", "L": "%", "M": "<", "N": "<=", "O": ">", "P": ">=",
	"Q": ",", "R": "()", "S": "~", "T": "^", "U": "|", "V": "&&", "W": "||", "X": "*=", "Y": "+=", "Z": "-=",
	"_0": "/=", "_1": "%=", "_2": ">>=", "_3": "<<=", "_4": "&=", "_5": "|=", "_6": "^=", "_U": " new[]", "_V": " delete[]",
	"__L": " co_await", "__M": "<=>",
}

// helpers are the functions that the compiler writes.
var helpers = map[string]string{
	"_D": "vbase dtor", "_E": "vector deleting dtor", "_F": "default ctor closure", "_G": "scalar deleting dtor",
	"_H": "vector ctor iterator", "_I": "vector dtor iterator", "_J": "vector vbase ctor iterator",
	"_L": "eh vector ctor iterator", "_M": "eh vector dtor iterator", "_N": "eh vector vbase ctor iterator",
	"_O": "copy ctor closure", "_T": "local vftable ctor closure", "_X": "placement delete closure", "_Y": "placement delete[] closure",
	"__C": "EH vector copy ctor iterator", "__D": "EH vector vbase copy ctor iterator",
	"__G": "vector copy ctor iterator", "__H": "vector vbase copy constructor iterator",
}

// operator reads a code: a character after at most two underscores.
func (p *parser) operator() leaf {
	var code string
	for len(code) < 2 && p.eat("_") {
		code += "_"
	}
	switch code += string(p.next()); {
	case code == "0":
		return leaf{role: Constructor}
	case code == "1":
		return leaf{name: "~", role: Destructor}
	case code == "B":
		return leaf{name: "operator", role: conversion}
	case code == "__K":
		return leaf{name: `operator ""` + p.identifier(), role: Operator}
	case code == "_E" || code == "_G":
		return leaf{name: "`" + helpers[code] + "'", role: DeletingDestructor}
	case helpers[code] != "":
		return leaf{name: "`" + helpers[code] + "'", role: Operator}
	case operators[code] == "":
		p.fail()
	}
	return leaf{name: "operator" + operators[code], role: Operator}
}
