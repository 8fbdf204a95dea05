package cname

import (
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Declare spells a declaration of name with type t, such as "int (*name)[4]", with no semicolon.
// With an empty name it spells the type alone. A value of which only the width is known has a
// type such as unknown32_t, which a header must define.
func (n *Names) Declare(t *ctype.Type, name string) string {
	return n.Spell(n.Legal(t, nil), name, false)
}

// Prototype spells a function's declaration on one line, with named parameters and with tags as
// comments, but without attributes or a semicolon.
func (n *Names) Prototype(f *ctype.Function) string {
	signature := n.Legal(f.Type, nil)
	return n.SpellPrototype(signature, n.Function(f))
}

// SpellPrototype is Prototype for a function type that Legal returned.
func (n *Names) SpellPrototype(signature *ctype.Type, name string) string {
	params := n.Params(signature)
	for i, p := range signature.Params {
		params[i] = strings.TrimSuffix(n.Spell(p.Type, params[i], false)+" "+Tags(p.Type), " ")
	}
	if tags := Tags(signature.Elem); tags != "" {
		name = tags + " " + name
	}
	text := n.Spell(signature.Elem, name+"("+strings.Join(closeParams(signature, params), ", ")+")", false)
	return strings.Replace(text, "*/*", "* /*", 1)
}

// Tags spells the purposes of t, and of what it points to, as a comment such as
// "/* #FileDescriptor */". It returns "" if there are none.
func Tags(t *ctype.Type) string {
	var tags []string
	for depth := 0; t != nil && t.Kind != ctype.Func && depth < maxDerivations; depth++ {
		tags = append(tags, t.Tags...)
		t = t.Elem
	}
	if len(tags) == 0 {
		return ""
	}
	slices.Sort(tags)
	return "/* #" + Comment(strings.Join(slices.Compact(tags), " #")) + " */"
}

// Attribute spells a calling convention for gcc and clang. It returns "" for one that they do not
// know, and for a variadic function, on which they refuse most.
func Attribute(convention string, variadic bool) string {
	switch convention {
	case "stdcall", "fastcall", "thiscall", "ms_abi", "sysv_abi", "regparm(1)", "regparm(2)", "regparm(3)":
	case "regparm1", "regparm2", "regparm3":
		convention = "regparm(" + strings.TrimPrefix(convention, "regparm") + ")"
	default:
		return ""
	}
	if variadic {
		return ""
	}
	return "__attribute__((" + convention + "))"
}

func closeParams(t *ctype.Type, params []string) []string {
	switch {
	case t.Variadic && len(params) == 0:
		return []string{"/* ... */"} // C11 wants a parameter before the dots; () takes anything
	case t.Variadic:
		return append(params, "...")
	case len(params) == 0:
		return []string{"void"}
	}
	return params
}

// Spell is Declare for a type that Legal returned, and for an object that may itself be const.
func (n *Names) Spell(t *ctype.Type, name string, isConst bool) string {
	d := name // the declarator grows from the name outwards
	for ; ; t = t.Elem {
		switch t.Kind {
		case ctype.Pointer:
			if isConst {
				d = strings.TrimSuffix("const "+d, " ")
			}
			d, isConst = "*"+d, t.Const
			if t.Elem.Kind == ctype.Array || t.Elem.Kind == ctype.Func {
				d = "(" + d + ")"
			}
		case ctype.Array:
			if t.Count == 0 {
				d += "[]"
			} else {
				d += "[" + strconv.FormatInt(t.Count, 10) + "]"
			}
		case ctype.Func:
			params := make([]string, len(t.Params))
			for i, p := range t.Params {
				params[i] = n.Spell(p.Type, "", false)
			}
			if attribute := Attribute(t.Convention, t.Variadic); attribute != "" && d != "" {
				if d[0] != '(' {
					d = "(" + d + ")"
				}
				d = "(" + attribute + " " + d[1:]
			}
			d, isConst = d+"("+strings.Join(closeParams(t, params), ", ")+")", false
		default:
			base := n.specifier(t)
			if isConst && n.Underlying(t).Kind != ctype.Func {
				base = "const " + base
			}
			if d == "" || d[0] == '[' {
				return base + d
			}
			return base + " " + d
		}
	}
}

func (n *Names) specifier(t *ctype.Type) string {
	switch {
	case t.Kind == ctype.Void:
		return "void"
	case t.IsRecord() || IsPlainEnum(t):
		return t.Kind.String() + " " + n.Type(t)
	case t.Kind == ctype.Typedef || t.Kind == ctype.Enum:
		return n.Type(t)
	}
	return n.scalar(t)
}

// scalar spells a number with the compiler's own types, so that no header is needed. It returns
// "" if the target has none of that size.
func (n *Names) scalar(t *ctype.Type) string {
	switch {
	case t.Kind == ctype.Unknown:
		return "unknown" + strconv.FormatInt(t.Size*8, 10) + "_t"
	case t.Kind == ctype.Float:
		return n.float(t.Size)
	case t.Kind == ctype.Bool && t.Size == 1:
		return "_Bool"
	case t.Kind == ctype.Char && t.Size == 1:
		return "char"
	}
	name := n.integer(t)
	switch {
	case name == "":
		return ""
	case t.Sign == ctype.Unsigned || t.Kind != ctype.Int:
		return "unsigned " + name
	case t.Size == 1:
		return "signed char"
	}
	return name
}

func (n *Names) integer(t *ctype.Type) string {
	size, wide := t.Size, n.target.PointerSize == 8
	long := int64(n.target.PointerSize)
	if n.target.OS == "windows" {
		long = 4
	}
	// Of two integers of one size, that of the source is kept: C tells pointers to them apart.
	switch spelling := strings.TrimPrefix(t.Spelling, "unsigned "); {
	case spelling == "long" && size == long, spelling == "long long" && size == 8:
		return spelling
	case size == 1:
		return "char"
	case size == 2:
		return "short"
	case size == 4:
		return "int"
	case size == 8 && long == 8:
		return "long"
	case size == 8:
		return "long long"
	case size == 16 && wide:
		return "__int128"
	}
	return ""
}

func (n *Names) float(size int64) string {
	switch size {
	case 4:
		return "float"
	case 8:
		return "double"
	case n.longDoubleSize():
		return "long double"
	}
	return ""
}

// longDoubleSize is 0 where long double is no wider than double, or compilers disagree on it.
func (n *Names) longDoubleSize() int64 {
	switch arch, os := n.target.Arch, n.target.OS; {
	case os == "windows", os == "darwin" && arch != "x86-64":
		return 0
	case arch == "x86-64", arch == "arm64", arch == "riscv32", arch == "riscv64":
		return 16
	case arch == "x86-32":
		return 12
	}
	return 0
}
