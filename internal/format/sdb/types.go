package sdb

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

const (
	maxNesting = 256 // of typedefs, and of records inside records
	maxSize    = int64(1) << 40
)

var unknownName = regexp.MustCompile(`^unknown\d+_t$`)

func (r *reader) word() *ctype.Type {
	return &ctype.Type{Kind: ctype.Unknown, Size: int64(r.abi.Target.PointerSize)}
}

// number reads a size, an offset or a count. It is 0 if the text is none of these.
func number(text string) int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 0, 64)
	if err != nil || n < 0 || n > maxSize {
		return 0
	}
	return n
}

func (r *reader) statedSize(name string) int64 { return number(r.get("type."+name+".size")) / 8 }

// defines reports whether a bare name means anything.
func (r *reader) defines(name string) bool {
	kind := r.get(name)
	return kind == "type" || kind == "typedef" || tagKinds[kind] != 0 || r.library(name) != nil
}

// resolve is the csource.Resolver of the database. Records are filled in later.
func (r *reader) resolve(kind ctype.Kind, name string) *ctype.Type {
	t := &ctype.Type{Kind: kind, Name: name}
	key := link.Name(t)
	if known := r.types[key]; known != nil {
		return known
	}
	prefix := kind.String() + "." + name
	switch {
	case kind == ctype.Typedef:
		r.types[key] = r.word() // what a typedef of itself comes to
		t = r.bareName(name)
	case r.get(name) != kind.String():
		if kind == ctype.Enum {
			t.Size = 4
		}
		t = cmp.Or(r.library(key), t)
	case kind == ctype.Enum:
		t.Size, t.Enumerators = cmp.Or(r.statedSize(name), 4), r.enumerators(prefix)
	default:
		t.Align = 1 // so that the C parser allows arrays of it
		r.unfilled = append(r.unfilled, record{t, name})
	}
	if r.get(name) == kind.String() && kind != ctype.Typedef {
		if t.Name = cmp.Or(r.get(prefix+".@.name"), name); r.get(prefix+".@.anonymous") != "" {
			t.Name = ""
		}
	}
	r.types[key] = t
	return t
}

// isPlaceholder reports whether a name may be one that rizin leaves undefined, as typedef.time_t=void does.
func (r *reader) isPlaceholder(name string) bool {
	return r.get("typedef."+name) == "void" && r.get(targetKey) == ""
}

func (r *reader) bareName(name string) *ctype.Type {
	var elem ctype.Param
	switch kind := r.get(name); {
	case tagKinds[kind] != 0:
		if elem.Type = r.resolve(tagKinds[kind], name); r.get(kind+"."+name+".@.typedef") == "" {
			return elem.Type
		}
	case r.isPlaceholder(name) && r.library(name) != nil:
		return r.library(name)
	case kind == "typedef" && r.get("typedef."+name) != "":
		var err error
		if elem, err = r.parse(r.get("typedef." + name)); err != nil {
			r.warn(name, "typedef %.80q is taken as a machine word: %v", name, err)
			elem.Type = r.word()
		}
		if size, u := r.statedSize(name), elem.Type.Underlying(); size != 0 && size != u.Size && u.Kind == ctype.Int {
			elem.Type = cmp.Or(r.abi.Integer(size, u.Sign), elem.Type)
		}
	case r.library(name) != nil:
		return r.library(name)
	case kind == "type" && unknownName.MatchString(name) && r.statedSize(name) > 0:
		return &ctype.Type{Kind: ctype.Unknown, Size: r.statedSize(name)}
	case kind == "type":
		elem.Type = r.primitive(name)
	case name == "floating_point" || name == "arithmetic": // radare2's words for type-generic maths
		return r.abi.Primitive("double")
	default:
		r.unknown, elem.Type = append(r.unknown, name), r.word()
	}
	links := 0
	for t := elem.Type; t.Kind == ctype.Typedef || t.Kind == ctype.Array; t = t.Elem {
		if links++; links > maxNesting {
			r.warn(name, "typedef %.80q is chained deeper than the limit of %d", name, maxNesting)
			elem.Type = r.word()
			break
		}
	}
	return &ctype.Type{Kind: ctype.Typedef, Name: name, Elem: elem.Type, ElemQual: elem.Qual, Size: elem.Type.Size}
}

// letterSizes gives the bytes that each format letter displays.
var letterSizes = map[string]int64{"b": 1, "c": 1, "C": 1, "w": 2, "d": 4, "i": 4, "x": 4, "o": 4, "t": 4, "f": 4,
	"q": 8, "F": 8, "Q": 16, "G": 16}

// classSigns gives the sign of each of rizin's classes of integers.
var classSigns = map[string]ctype.Sign{"Signed Integral": ctype.Signed, "Unsigned Integral": ctype.Unsigned}

// primitive makes the best of a format letter, a size and a pointee, any of which may be absent.
func (r *reader) primitive(name string) *ctype.Type {
	letter, pointee := r.get("type."+name), r.get("type."+name+".pointto")
	size := cmp.Or(r.statedSize(name), letterSizes[letter], int64(r.abi.Target.PointerSize))
	switch {
	case pointee != "":
	case letter == "z" || letter == "s" || letter == "S":
		pointee = "char"
	case letter == "Z":
		pointee = "wchar_t"
	case letter == "p" || strings.HasPrefix(letter, "*"):
		pointee = "void"
	case letter == "f" || letter == "F" || letter == "G":
		return &ctype.Type{Kind: ctype.Float, Size: size}
	case letter == "c" && size == 1:
		return r.abi.Primitive("char")
	case letter == "b" && size == 1:
		return r.abi.Primitive("unsigned char")
	case letterSizes[letter] != 0 && r.abi.Integer(size, ctype.Signed) != nil:
		// A letter says how to display a number, not its sign.
		return &ctype.Type{Kind: ctype.Int, Size: size, Sign: classSigns[r.get("type."+name+".typeclass")]}
	default:
		return &ctype.Type{Kind: ctype.Unknown, Size: size}
	}
	pointer, err := r.parse(pointee + " *")
	if err != nil {
		r.warn(name, "%.80q is taken as void *: %v", name, err)
		return r.abi.Pointer(r.abi.Primitive("void"), 0)
	}
	return pointer.Type
}

// list returns the distinct names in the value of a key.
func (r *reader) list(key string) []string {
	seen := map[string]bool{"": true}
	var names []string
	for name := range strings.SplitSeq(r.get(key), ",") {
		if name = strings.TrimSpace(name); !seen[name] {
			names, seen[name] = append(names, name), true
		}
	}
	return names
}

func (r *reader) enumerators(prefix string) []ctype.Enumerator {
	var list []ctype.Enumerator
	for _, name := range r.list(prefix) {
		text := r.get(prefix + "." + name)
		n, err := strconv.ParseUint(strings.TrimPrefix(text, "-"), 0, 64)
		if err != nil {
			r.warn(prefix, "skipped %.80q of %.80q: its value %.40q is not a number", name, prefix, text)
			continue
		}
		if text[0] == '-' {
			n = -n
		}
		list = append(list, ctype.Enumerator{Name: name, Value: int64(n)})
	}
	return list
}
