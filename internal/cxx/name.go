// Package cxx reads what the Itanium C++ ABI and Microsoft's leave in a stripped binary: mangled
// names, type information and tables of virtual functions.
//
// A slot is a place in such a table. The primary base of a class is the one at its start, whose
// table its own extends. A family is the functions that fill one slot, in the class that
// introduces it and in all that derive from it.
package cxx

import (
	"regexp"
	"strings"

	"github.com/ianlancetaylor/demangle"

	"github.com/retyper/retyper/internal/cxx/msvc"
)

// Substitutions let a short name stand for an enormous one, so both forms are bounded.
const (
	maxMangled       = 1 << 11
	maxDemangledBits = 12
)

// Mangled reports whether a symbol looks like a C++ name.
func Mangled(symbol string) bool { return isItanium(symbol) || isMicrosoft(symbol) }

func isItanium(symbol string) bool   { return strings.HasPrefix(symbol, "_Z") }
func isMicrosoft(symbol string) bool { return strings.HasPrefix(symbol, "?") }

// guarded returns the zero value if the demangler panics.
func guarded[T any](work func() T) (result T) {
	defer func() { _ = recover() }()
	return work()
}

func parse(symbol string) demangle.AST {
	if !isItanium(symbol) || len(symbol) > maxMangled || explodes(symbol) {
		return nil
	}
	return parseUnchecked(symbol)
}

var (
	substitution  = regexp.MustCompile(`S[0-9A-Z]*_`)
	templateParam = regexp.MustCompile(`T[0-9]*_`)
)

// explodes reports whether a name may cost exponential time. The demangler shares a substitution
// unless it holds a template parameter, which it copies. So the name is first measured with a plain
// type of the same length in place of each parameter. It also backtracks at each conversion operator.
func explodes(symbol string) bool {
	const harmless = 6 // of either
	if strings.Count(symbol, "cv") > harmless {
		return true
	}
	if !strings.Contains(symbol, "T") || len(substitution.FindAllStringIndex(symbol, harmless+1)) <= harmless {
		return false
	}
	shared := templateParam.ReplaceAllStringFunc(symbol, func(param string) string {
		switch len(param) {
		case len("T_"):
			return "Pi"
		case len("T0_"):
			return "PDn"
		}
		return "A" + param[1:len(param)-2] + "_i"
	})
	return shared != symbol && spell(parseUnchecked(shared)) == ""
}

func parseUnchecked(symbol string) demangle.AST {
	return guarded(func() demangle.AST {
		tree, err := demangle.ToAST(symbol, demangle.Verbose)
		if err != nil {
			return nil
		}
		return tree
	})
}

// Demangle returns a symbol as C++ source would spell it, or "" if it is no C++ name.
func Demangle(symbol string) string {
	if !isMicrosoft(symbol) {
		return spell(parse(symbol))
	}
	if name := msvc.Parse(symbol); name != nil {
		return name.Text
	}
	return ""
}

var (
	defaultArguments = strings.NewReplacer(", std::char_traits<char>, std::allocator<char> >", ">", ", std::char_traits<char> >", ">",
		", std::__1::char_traits<char>, std::__1::allocator<char> >", ">", ", std::__1::char_traits<char> >", ">")
	// The strings of GCC's old ABI and of libc++ have other layouts, so they keep other names.
	narrowTemplate = regexp.MustCompile(`std::(?:(?:__cxx11::|(__1::))basic_(\w+)|basic_(\w*(?:stream|buf)|ios))<char>`)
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
	if strings.Contains(text, "std::") {
		text = narrowTemplate.ReplaceAllString(defaultArguments.Replace(text), "std::$1$2$3")
		text = strings.ReplaceAll(text, "std::__cxx11::", "std::")
	}
	return text
}

// chaining matches libstdc++'s output to a stream, and its appending to a string.
var chaining = regexp.MustCompile(`^_Z(NSo(ls|3put|5write|5flush|9_M_insert)|St(ls|4endl|16__ostream_insert)|` +
	`NSt7__cxx1112basic_string.*(6append|9_M_append|10_M_replace|14_M_replace_aux)E)`)

// Chains reports whether a library function returns its first argument only to let calls be chained.
func Chains(symbol string) bool { return isItanium(symbol) && chaining.MatchString(symbol) }

// IsDelete reports whether a symbol names the global operator delete.
func IsDelete(symbol string) bool {
	return strings.HasPrefix(symbol, "_ZdlPv") || strings.HasPrefix(symbol, "??3@")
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
		return microsoftMethod(symbol)
	case s.Structor && strings.HasSuffix(symbol, "D0Ev"):
		return "deleting_destructor"
	case s.Structor: // a constructor is never virtual
		return "destructor"
	default:
		return s.method
	}
}
