package policy

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
)

// LibraryClasses covers the classes that nearly every program has, and that other objects begin
// with. Their code is in the library, so nothing else shows where they end.
var LibraryClasses = &Policy{
	Name: "library-classes",
	Doc:  "std::string and the nodes of std::list and std::map have the layouts that libstdc++ gives them.",
}

// LibraryClass returns the fields and the size of such a class, or none for any other. The fields
// point to self where they point to the class.
func LibraryClass(name string, self *ctype.Type, word int64) (fields []ctype.Field, size int64) {
	const shortString = 16 // the bytes that a string holds in itself
	char := &ctype.Type{Kind: ctype.Char, Size: 1}
	pointer := func(to *ctype.Type) *ctype.Type { return &ctype.Type{Kind: ctype.Pointer, Size: word, Elem: to} }
	unsigned := func(size int64) *ctype.Type { return &ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: size} }
	add := func(name string, t *ctype.Type) {
		fields, size = append(fields, ctype.Field{Name: name, Offset: size, Type: t}), size+max(t.Size, word)
	}
	switch name {
	case "std::string":
		add("data", pointer(char))
		add("length", unsigned(word))
		add("buffer", &ctype.Type{Kind: ctype.Array, Elem: char, Count: shortString, Size: shortString})
	case "std::__detail::_List_node_base":
		add("next", pointer(self))
		add("previous", pointer(self))
	case "std::_Rb_tree_node_base":
		add("colour", unsigned(4))
		add("parent", pointer(self))
		add("left", pointer(self))
		add("right", pointer(self))
	}
	return fields, size
}

// declareLibraryClasses gives each such class the fields that other views of it must agree with.
func (r *run) declareLibraryClasses() {
	for i, name := range r.Classes.Names {
		// A link points to whatever contains the node, so it is not given a pointee here.
		fields, size := LibraryClass(name, &ctype.Type{Kind: ctype.Void}, int64(r.Word))
		id := r.ClassLayout(graph.ClassAt(i))
		for _, declared := range fields {
			if declared.Type.Kind == ctype.Array {
				continue
			}
			m := graph.MeaningOf(declared.Type)
			m.Traits &= graph.AllClasses
			f := graph.Field{Offset: int32(declared.Offset), Size: int32(declared.Type.Size), Typed: 1}
			f.Place = r.NewPlace(f.Size)
			r.Declare(f.Place, &m, graph.Proof)
			f.Tally[r.Place(f.Place).Class()] = 1
			r.AddField(id, f)
		}
		if size > 0 {
			r.Layout(id).Size = int32(size)
		}
	}
}
