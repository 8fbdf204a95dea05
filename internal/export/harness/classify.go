package harness

import (
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

// madeUpName matches the names of parameters and fields that say nothing, as inferred ones are.
var madeUpName = regexp.MustCompile(`^(a[0-9]+|arg[0-9]+|field_[0-9a-f]+)?$`)

// classifier answers questions about types. It is safe on a cycle of typedefs.
type classifier struct{ names *cname.Names }

// place is an object to fill in. It starts as zeros.
type place struct {
	expr  string // a C lvalue
	name  string // as the input gives it
	typ   *ctype.Type
	bits  int    // the width of a bit-field
	bound int64  // N, for a parameter that was declared as an array of N
	depth string // a C expression: how many pointers led here
}

// parameters returns the places of a function's parameters, each with the type that is really passed.
func (c classifier) parameters(signature *ctype.Type) []place {
	var places []place
	for i, id := range c.names.Params(signature) {
		param := signature.Params[i]
		p := place{expr: id, name: param.Name, typ: param.Type, bound: param.Bound, depth: "0"}
		switch u := c.names.Underlying(p.typ); u.Kind {
		case ctype.Array:
			p.typ, p.bound = &ctype.Type{Kind: ctype.Pointer, Elem: u.Elem}, u.Count
		case ctype.Func:
			p.typ = &ctype.Type{Kind: ctype.Pointer, Elem: p.typ}
		}
		places = append(places, p)
	}
	return places
}

// boolsAsBytes takes a nameless pointer to _Bool, or array of it, for bytes. Code that only copies
// or tests its bytes looks the same to inference, and zeros and ones would reach little of it.
func (c classifier) boolsAsBytes(p place) place {
	t := *c.names.Underlying(p.typ)
	hasElements := t.Kind == ctype.Pointer || t.Kind == ctype.Array
	if hasElements && c.names.Underlying(t.Elem).Kind == ctype.Bool && madeUpName.MatchString(p.name) {
		t.Elem = &ctype.Type{Kind: ctype.Int, Size: 1, Sign: ctype.Unsigned}
		p.typ = &t
	}
	return p
}

// pointee returns what a pointer points to, without typedefs, and nil for any other type.
func (c classifier) pointee(t *ctype.Type) *ctype.Type {
	if u := c.names.Underlying(t); u.Kind == ctype.Pointer {
		return c.names.Underlying(u.Elem)
	}
	return nil
}

func (c classifier) isInteger(t *ctype.Type) bool {
	u := c.names.Underlying(t)
	return (u.Kind == ctype.Int || u.Kind == ctype.Unknown) && isWord(u.Size)
}

func (c classifier) isDescriptor(t *ctype.Type) bool {
	const tag = "FileDescriptor"
	return slices.Contains(t.Tags, tag) || slices.Contains(c.names.Underlying(t).Tags, tag)
}

func (c classifier) isText(pointer *ctype.Type) bool {
	elem := c.names.Underlying(pointer).Elem
	return c.names.Underlying(elem).Kind == ctype.Char || c.typedefIs(elem, func(name string) bool { return name == "wchar_t" })
}

// typedefIs reports whether t goes by a name that passes the test.
func (c classifier) typedefIs(t *ctype.Type, test func(string) bool) bool {
	if c.names.Underlying(t).Kind == ctype.Void { // or a cycle of typedefs
		return false
	}
	for ; t.Kind == ctype.Typedef; t = t.Elem {
		if test(t.Name) {
			return true
		}
	}
	return false
}

func isLock(name string) bool { return strings.HasPrefix(name, "pthread_") }

func isWord(size int64) bool { return size == 1 || size == 2 || size == 4 || size == 8 }

// isScalar reports whether any bytes make a value of a type that is not a typedef.
func isScalar(t *ctype.Type) bool {
	return slices.Contains([]ctype.Kind{ctype.Void, ctype.Unknown, ctype.Char, ctype.Int, ctype.Float}, t.Kind)
}

// isStream knows FILE by its tag in glibc and musl, on macOS and on Windows.
func isStream(t *ctype.Type) bool {
	return slices.Contains([]string{"_IO_FILE", "__sFILE", "_iobuf"}, t.Name)
}

func isOpaque(t *ctype.Type) bool { return t.IsRecord() && len(t.Fields) == 0 }

// isInferred reports whether no compiler laid a record out, so that it may be larger than it seems.
func isInferred(t *ctype.Type) bool { return t.IsRecord() && t.Align == 0 }

// isOpenEnded reports whether a record ends in an array of no stated length.
func isOpenEnded(t *ctype.Type) bool {
	if len(t.Fields) == 0 {
		return false
	}
	last := t.Fields[len(t.Fields)-1].Type
	return last.Kind == ctype.Array && last.Count == 0
}
