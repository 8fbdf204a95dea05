package cxx

import (
	"regexp"
	"slices"
	"strings"

	"github.com/ianlancetaylor/demangle"

	"github.com/retyper/retyper/internal/ctype"
)

// Membership is how sure it is that a function has a this parameter.
type Membership uint8

// An Itanium name tells neither a static member from another, nor a class from a namespace.
const (
	Free     Membership = iota
	Scoped              // it lies in a class or in a namespace
	InClass             // it lies in a class, and may be static
	Instance            // it has a this
)

// Signature is what a mangled name says of a function.
type Signature struct {
	Membership Membership
	Scope      string
	Const      bool // this points to const
	Structor   bool // a constructor or a destructor
	// OfBase marks a structor that takes a hidden parameter if its class has virtual bases: a table
	// of vtables, or under Microsoft's ABI a flag that says whether to construct them.
	OfBase   bool
	Thunk    bool // this points into the middle of its class
	Variadic bool
	// Params lack this and the other hidden ones. A class is a struct with only a name. One that is
	// passed by value is nil, since its name does not even tell it from an enum.
	Params []*ctype.Type
	// Result is nil for a class by value, and for an Itanium name that is not that of a template.
	Result *ctype.Type

	// The rest is for Microsoft's names, in which Membership is certain.

	Microsoft    bool
	ReturnsClass bool   // by value
	Convention   string // such as thiscall; empty for cdecl

	method string
	args   []demangle.AST
	result demangle.AST
}

// maxParams is well above what C++ asks a compiler to allow.
const maxParams = 1 << 9

var baseStructor = regexp.MustCompile(`[CD]2[BEI]`)

func parseSignature(symbol string) *Signature {
	s, tree := &Signature{}, parse(symbol)
	// Other special names are not functions, and a clone may have lost some parameters.
	if special, ok := tree.(*demangle.Special); ok && strings.HasSuffix(special.Prefix, "thunk to ") {
		s.Thunk, tree = true, special.Val
	}
	typed, ok := tree.(*demangle.Typed)
	if !ok {
		return nil
	}
	t, qualified := typed.Type, false
	if method, ok := t.(*demangle.MethodWithQualifiers); ok {
		t, qualified, s.Const = method.Method, true, isConst(method.Qualifiers)
	}
	function, ok := t.(*demangle.FunctionType)
	if !ok {
		return nil
	}
	s.addArguments(function.Args)
	s.readName(typed.Name)
	s.result, s.OfBase = function.Return, s.Structor && baseStructor.MatchString(symbol)
	if qualified || s.Structor || s.Thunk {
		s.Membership = Instance
	}
	if len(s.args) > maxParams || s.Scope == "" && s.Membership != Free {
		return nil
	}
	return s
}

func (s *Signature) addArguments(args []demangle.AST) {
	for _, arg := range args {
		if len(s.args) > maxParams {
			return
		}
		switch arg := arg.(type) {
		case *demangle.ExprList:
			s.addArguments(arg.Exprs)
		case *demangle.ArgumentPack:
			s.addArguments(arg.Args)
		default:
			if builtin, ok := arg.(*demangle.BuiltinType); ok && builtin.Name == "..." {
				s.Variadic = true
			} else {
				s.args = append(s.args, arg)
			}
		}
	}
}

func (s *Signature) readName(name demangle.AST) {
	switch name := name.(type) {
	case *demangle.Template:
		s.readName(name.Name)
	case *demangle.TaggedName:
		s.readName(name.Name)
	case *demangle.Qualified:
		outer := spell(name.Scope)
		s.Membership, s.Scope = Scoped, ""
		if _, ok := name.Scope.(*demangle.Template); ok {
			s.Membership = InClass
		}
		if s.readName(name.Name); s.Scope != "" {
			outer += "::" + s.Scope
		}
		s.Scope = outer
	case *demangle.Constructor, *demangle.Destructor:
		s.Structor = true
	case *demangle.Cast:
		s.Membership = Instance
	case *demangle.Operator:
		if slices.Contains([]string{"=", "()", "[]", "->"}, name.Name) {
			s.Membership = Instance
		} else if strings.HasPrefix(name.Name, "new") || strings.HasPrefix(name.Name, "delete") {
			s.Membership = Free
		}
	case *demangle.Name:
		s.method = name.Name
	}
}

func isConst(tree demangle.AST) bool {
	list, ok := tree.(*demangle.Qualifiers)
	return ok && slices.ContainsFunc(list.Qualifiers, func(q demangle.AST) bool {
		qualifier, ok := q.(*demangle.Qualifier)
		return ok && qualifier.Name == "const"
	})
}

// converter turns mangled types into C types.
type converter struct {
	ctype.Target
	classes map[string]bool // every name that is used as a type
}

// maxIndirection bounds pointers to pointers.
const maxIndirection = 8

func (c *converter) convert(tree demangle.AST, depth int) *ctype.Type {
	var to demangle.AST
	switch tree := tree.(type) {
	case *demangle.TypeWithQualifiers:
		return c.convert(tree.Base, depth)
	case *demangle.BuiltinType:
		return c.builtin(tree.Name)
	case *demangle.Name, *demangle.Qualified, *demangle.Template, *demangle.TaggedName:
		name := spell(tree)
		if c.classes[name] = true; depth == 0 || name == "" {
			return nil
		}
		return &ctype.Type{Kind: ctype.Struct, Name: name}
	case *demangle.PointerType:
		to = tree.Base
	case *demangle.ReferenceType:
		to = tree.Base
	case *demangle.RvalueReferenceType:
		to = tree.Base
	}
	if to == nil || depth == maxIndirection {
		return nil
	}
	pointer := &ctype.Type{Kind: ctype.Pointer, Size: int64(c.PointerSize), Elem: c.convert(to, depth+1)}
	if qualified, ok := to.(*demangle.TypeWithQualifiers); ok {
		pointer.Const = isConst(qualified.Qualifiers)
	}
	if pointer.Elem == nil { // a function or an array, which inference may know more of
		pointer.Elem = &ctype.Type{Kind: ctype.Unknown}
	}
	return pointer
}

func (c *converter) builtin(name string) *ctype.Type {
	long, wide := int64(c.PointerSize), int64(4)
	if c.OS == "windows" {
		long, wide = 4, 2
	}
	t := &ctype.Type{Kind: ctype.Int, Sign: ctype.Signed}
	if rest, ok := strings.CutPrefix(name, "unsigned "); ok {
		t.Sign, name = ctype.Unsigned, rest
	} else if name == "char" {
		return &ctype.Type{Kind: ctype.Char, Size: 1}
	}
	switch name {
	case "void":
		return &ctype.Type{Kind: ctype.Void}
	case "bool":
		return &ctype.Type{Kind: ctype.Bool, Size: 1}
	case "float":
		return &ctype.Type{Kind: ctype.Float, Size: 4}
	case "double":
		return &ctype.Type{Kind: ctype.Float, Size: 8}
	case "char8_t", "char16_t", "char32_t":
		t.Sign = ctype.Unsigned
	case "wchar_t":
		if c.OS == "windows" {
			t.Sign = ctype.Unsigned
		}
	}
	t.Size = map[string]int64{"char": 1, "signed char": 1, "char8_t": 1, "short": 2, "char16_t": 2, "int": 4, "char32_t": 4,
		"wchar_t": wide, "long": long, "long long": 8}[name]
	if t.Size == 0 {
		return nil
	}
	return t
}

// readSignatures parses the names of a program's functions. Together they show which scopes
// are classes.
func (p *Program) readSignatures(target ctype.Target, symbols []string) {
	c := &converter{target, map[string]bool{}}
	for _, class := range p.Classes {
		c.classes[class.Name], p.scopes[class.Name] = true, true
	}
	for _, symbol := range symbols {
		if s := c.microsoftSignature(symbol); s != nil {
			p.Signatures[symbol], p.scopes[s.Scope], p.Microsoft = s, true, true
			continue
		}
		s := parseSignature(symbol)
		if s == nil {
			continue
		}
		for _, arg := range s.args {
			s.Params = append(s.Params, c.convert(arg, 0))
		}
		s.Result, s.result = c.convert(s.result, 0), nil
		if p.Signatures[symbol], s.args = s, nil; s.Membership >= InClass {
			c.classes[s.Scope] = true
		}
		p.scopes[s.Scope] = true
	}
	inner := map[string]int{}
	for name := range c.classes {
		name, _, _ = strings.Cut(name, "<")
		if i := strings.LastIndex(name, "::"); i > 0 {
			inner[name[:i]]++
		}
	}
	for _, s := range p.Signatures {
		switch {
		case s.Membership != Scoped:
		case c.classes[s.Scope]:
			s.Membership = InClass
		case inner[s.Scope] > 1, slices.Contains(namespaces, s.Scope), strings.HasSuffix(s.Scope, "(anonymous namespace)"):
			s.Membership = Free
		}
	}
}

// namespaces are those of the standard library.
var namespaces = []string{
	"std", "std::__detail", "std::chrono", "std::filesystem", "std::this_thread", "std::_V2", "__gnu_cxx", "__cxxabiv1",
}
