// Package abi gives the sizes of C's types on each target and lays out records as its compilers do.
//
// Start from New. The primitive types that an ABI returns are shared, so copy one before changing it.
package abi

import (
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// ABI is the C data model of a target.
type ABI struct {
	Target     ctype.Target
	primitives map[string]*ctype.Type
}

// ParseTarget reads PROCESSOR or PROCESSOR-OS, such as x86-32-windows. The default system is linux.
func ParseTarget(name string) (ctype.Target, error) {
	processor, system := name, "linux"
	for _, os := range []string{"linux", "windows", "darwin"} {
		if rest, ok := strings.CutSuffix(name, "-"+os); ok {
			processor, system = rest, os
		}
	}
	t, ok := ctype.TargetNamed(processor)
	if !ok {
		return t, fmt.Errorf("unknown target %q: want one of %s, then optionally -linux, -windows or -darwin",
			name, strings.Join(ctype.Processors(), ", "))
	}
	t.OS = system
	return t, nil
}

// New returns the data model of t. Windows follows mingw-w64, and unknown systems follow Linux.
func New(t ctype.Target) *ABI {
	a := &ABI{Target: t, primitives: map[string]*ctype.Type{}}
	add := func(kind ctype.Kind, sign ctype.Sign, size, align int64, names ...string) {
		for _, name := range names {
			a.primitives[name] = &ctype.Type{Kind: kind, Sign: sign, Size: size, Align: align, Spelling: name}
		}
	}
	long, align8 := int64(t.PointerSize), int64(8)
	if t.OS == "windows" {
		long = 4
	} else if t.Arch == "x86-32" {
		align8 = 4
	}
	for name, size := range map[string]int64{"short": 2, "int": 4, "long": long, "long long": 8, "__int128": 16} {
		align := size
		if size == 8 {
			align = align8
		}
		add(ctype.Int, ctype.Signed, size, align, name)
		add(ctype.Int, ctype.Unsigned, size, align, "unsigned "+name)
	}
	add(ctype.Void, ctype.NoSign, 0, 1, "void")
	add(ctype.Bool, ctype.NoSign, 1, 1, "_Bool")
	add(ctype.Char, ctype.NoSign, 1, 1, "char")
	add(ctype.Int, ctype.Signed, 1, 1, "signed char")
	add(ctype.Int, ctype.Unsigned, 1, 1, "unsigned char")
	add(ctype.Float, ctype.NoSign, 2, 2, "_Float16")
	add(ctype.Float, ctype.NoSign, 4, 4, "float")
	add(ctype.Float, ctype.NoSign, 8, align8, "double")
	add(ctype.Float, ctype.NoSign, 16, 16, "_Float128", "long double")
	if t.Arch == "arm" || t.Arch == "mips" || t.Arch == "arm64" && !a.aapcs() {
		add(ctype.Float, ctype.NoSign, 8, 8, "long double")
	} else if t.Arch == "x86-32" && t.OS != "darwin" {
		add(ctype.Float, ctype.NoSign, 12, 4, "long double")
	}
	return a
}

// aapcs reports whether the target follows Arm's own standard, which Apple and Microsoft vary.
func (a *ABI) aapcs() bool {
	return strings.HasPrefix(a.Target.Arch, "arm") && a.Target.OS != "darwin" && a.Target.OS != "windows"
}

// UnsignedChar reports whether plain char is unsigned.
func (a *ABI) UnsignedChar() bool { return a.aapcs() || strings.HasPrefix(a.Target.Arch, "riscv") }

// WideChar returns the type behind wchar_t.
func (a *ABI) WideChar() *ctype.Type {
	switch {
	case a.Target.OS == "windows":
		return a.Primitive("unsigned short")
	case a.aapcs():
		return a.Primitive("unsigned int")
	}
	return a.Primitive("int")
}

// Primitive returns the type that words such as "long", "unsigned", "int" spell in any order, or nil.
func (a *ABI) Primitive(words ...string) *ctype.Type {
	if len(words) == 1 && a.primitives[words[0]] != nil {
		return a.primitives[words[0]]
	}
	var sign, length, base string
	for _, word := range words {
		switch {
		case word == "signed" || word == "unsigned":
			sign = word + " "
		case word == "long" || word == "short":
			length += word + " "
		case base == "":
			base = word
		default:
			return nil
		}
	}
	if base == "" {
		base = "int"
	}
	if sign == "signed " && base != "char" {
		sign = ""
	}
	if base == "int" && length != "" {
		base = ""
	}
	return a.primitives[strings.TrimSpace(sign+length+base)]
}

// Integer returns the usual integer type of a size, or nil.
func (a *ABI) Integer(size int64, sign ctype.Sign) *ctype.Type {
	for _, name := range []string{"signed char", "short", "int", "long", "long long", "__int128"} {
		if t := a.primitives[name]; t.Size == size && sign == ctype.Unsigned {
			return a.primitives["unsigned "+strings.TrimPrefix(name, "signed ")]
		} else if t.Size == size {
			return t
		}
	}
	return nil
}

// Pointer returns a pointer to elem, which is qualified by q.
func (a *ABI) Pointer(elem *ctype.Type, q ctype.Qualifiers) *ctype.Type {
	all := q
	for t := elem; t.Kind == ctype.Typedef || t.Kind == ctype.Array; t = t.Elem {
		all |= t.ElemQual
	}
	return &ctype.Type{Kind: ctype.Pointer, Size: int64(a.Target.PointerSize), Elem: elem, ElemQual: q, Const: all&ctype.ConstQual != 0}
}

// Complex returns a complex number, which is laid out and mostly passed as a pair.
func Complex(part *ctype.Type) *ctype.Type {
	return &ctype.Type{Kind: ctype.Struct, Size: 2 * part.Size, Align: part.Align, Spelling: "_Complex " + part.Spelling,
		Fields: []ctype.Field{{Name: "real", Type: part}, {Name: "imag", Offset: part.Size, Type: part}}}
}

// AlignOf returns the alignment of t as a member of a struct. A record that does not state one gets 1.
func (a *ABI) AlignOf(t *ctype.Type) int64 {
	for t.Align == 0 && (t.Kind == ctype.Typedef || t.Kind == ctype.Array) {
		t = t.Elem
	}
	switch {
	case t.Align != 0:
		return t.Align
	case t.IsRecord() || t.Size == 0:
		return 1
	case t.Size == 8:
		return a.primitives["long long"].Align
	}
	return min(t.Size&-t.Size, 16)
}
