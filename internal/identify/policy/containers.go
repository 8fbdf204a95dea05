package policy

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Containers reads the element type from the name of a template, which the library's inlined code does not show.
//
//	std::vector<Item> items;    // three Item *
var Containers = &Policy{
	Name:   "containers",
	Doc:    "A std::vector, unique_ptr or shared_ptr points to the type that its name gives.",
	Passes: firstPass,
	Run:    declareContainers,
}

// elementPointers gives the number of pointers to its element that each template starts with. The
// C++ libraries of GNU, LLVM and Microsoft agree on these.
var elementPointers = map[string]int32{
	"vector": 3, "_Vector_base": 3,
	"unique_ptr": 1, "shared_ptr": 1, "__shared_ptr": 1, "weak_ptr": 1, "__weak_ptr": 1,
}

// splitTemplate returns the number of such pointers in a class, and the element's name.
func splitTemplate(class string) (pointers int32, element string) {
	name, arguments, _ := strings.Cut(class, "<")
	if !strings.HasPrefix(name, "std::") || !strings.HasSuffix(arguments, ">") {
		return 0, ""
	}
	depth := 0
	for i, c := range arguments {
		switch {
		case c == '<' || c == '(':
			depth++
		case depth > 0 && (c == '>' || c == ')'):
			depth--
		case depth == 0 && (c == ',' || c == '>'):
			isMemberClass := strings.Contains(arguments[i:], ">::") // as std::vector<T>::iterator is
			mayHoldDeleter := strings.HasSuffix(name, "unique_ptr") && !strings.Contains(arguments[i:], "default_delete")
			if element = strings.TrimSpace(arguments[:i]); isMemberClass || mayHoldDeleter || element == "bool" {
				return 0, ""
			}
			return elementPointers[name[strings.LastIndex(name, ":")+1:]], element
		}
	}
	return 0, ""
}

// builtinElements are the atoms of the elements that are no classes.
var builtinElements = map[string]constraint.Atom{"char": constraint.Char, "signed char": constraint.Int8, "unsigned char": constraint.Uint8,
	"short": constraint.Int16, "unsigned short": constraint.Uint16, "int": constraint.Int32, "unsigned int": constraint.Uint32,
	"long long": constraint.Int64, "unsigned long long": constraint.Uint64, "float": constraint.Float, "double": constraint.Double}

func declareContainers(r *run) {
	for i, name := range slices.Clone(r.Classes.Names) {
		pointers, element := splitTemplate(name)
		if pointers == 0 {
			continue
		}
		f := graph.Field{Size: r.Word, Place: r.pointerToNamed(element, 0), Typed: 1}
		f.Tally[graph.Pointer] = graph.Proof
		for range pointers {
			r.AddField(r.ClassLayout(graph.ClassAt(i)), f)
			f.Offset += r.Word
		}
	}
}

// pointerToNamed returns a new place that points to the type of a C++ name, as far as that can be told.
func (r *run) pointerToNamed(name string, depth int) graph.PlaceID {
	id := r.NewPlace(r.Word)
	r.Place(id).Vote(graph.Pointer, graph.Proof)
	name = strings.TrimSuffix(strings.TrimPrefix(name, "const "), " const")
	pointee, isPointer := strings.CutSuffix(name, "*")
	switch atom, isBuiltin := builtinElements[name]; {
	case isPointer && depth < graph.MaxIndirection:
		inner := r.pointerToNamed(strings.TrimSpace(pointee), depth+1)
		r.AddField(r.Pointee(id), graph.Field{Size: r.Word, Place: inner, Typed: 1})
	case isBuiltin:
		r.DeclareLayout(r.Pointee(id), r.TypeNamed(atom), graph.Proof)
	case r.Classes.Lookup(name) != 0:
		r.Place(id).Layout = r.ClassLayout(r.Classes.Lookup(name))
	}
	return id
}
