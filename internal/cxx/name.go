// Package cxx reads what the Itanium C++ ABI leaves in a stripped binary: mangled names, type
// information and tables of virtual functions. Of Microsoft's ABI it reads the last two.
//
// A slot is a place in such a table. The primary base of a class is the one at its start, whose
// table its own extends. A family is the functions that fill one slot, in the class that
// introduces it and in all that derive from it.
package cxx

import (
	"regexp"
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// Substitutions let a short name stand for an enormous one, so both forms are bounded.
const (
	maxMangled       = 1 << 11
	maxDemangledBits = 12
)

// Mangled reports whether a symbol looks like a C++ name.
func Mangled(symbol string) bool { return strings.HasPrefix(symbol, "_Z") }

// guarded returns the zero value if the demangler panics.
func guarded[T any](work func() T) (result T) {
	defer func() { _ = recover() }()
	return work()
}

func parse(symbol string) demangle.AST {
	if !Mangled(symbol) || len(symbol) > maxMangled {
		return nil
	}
	return guarded(func() demangle.AST {
		tree, err := demangle.ToAST(symbol, demangle.Verbose)
		if err != nil {
			return nil
		}
		return tree
	})
}

// Demangle returns a symbol as C++ source would spell it, or "" if it is no C++ name.
func Demangle(symbol string) string { return spell(parse(symbol)) }

var (
	defaultArguments = strings.NewReplacer(", std::char_traits<char>, std::allocator<char> >", ">", ", std::char_traits<char> >", ">")
	narrowTemplate   = regexp.MustCompile(`std::(?:__cxx11::basic_(\w+)|basic_(\w*(?:stream|buf)|ios))<char>`)
)

// spell prints a tree, with the names that programmers use for strings and streams. It returns
// "" for one that is too long.
func spell(tree demangle.AST) string {
	if tree == nil {
		return ""
	}
	text := guarded(func() string { return demangle.ASTToString(tree, demangle.MaxLength(maxDemangledBits)) })
	if len(text) >= 1<<maxDemangledBits {
		return ""
	}
	if strings.Contains(text, "std::basic_") || strings.Contains(text, "std::__") {
		text = strings.ReplaceAll(text, "std::__1::", "std::__cxx11::")
		text = defaultArguments.Replace(strings.NewReplacer("__cxx11::char_traits", "char_traits", "__cxx11::allocator", "allocator").Replace(text))
		text = strings.ReplaceAll(narrowTemplate.ReplaceAllString(text, "std::$1$2"), "std::__cxx11::", "std::")
	}
	return text
}

// typeName spells a mangled type, or returns "".
func typeName(mangled string) string {
	if special, ok := parse("_ZTS" + mangled).(*demangle.Special); ok {
		return spell(special.Val)
	}
	return ""
}

// Method returns an identifier for the virtual function that a symbol names, or "" if it has none.
func Method(symbol string) string {
	switch s := parseSignature(symbol); {
	case s == nil:
		return ""
	case s.Structor && strings.HasSuffix(symbol, "D0Ev"):
		return "deleting_destructor"
	case s.Structor: // a constructor is never virtual
		return "destructor"
	default:
		return s.method
	}
}
