package lower

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// libraryField is a field of a class of the standard library. Each starts at a word.
type libraryField struct {
	name string
	kind libraryKind
}

type libraryKind uint8

const (
	linkField libraryKind = iota // a pointer to the class itself
	textField
	sizeField
	enumField
	bufferField
)

const shortString = 16 // the bytes that a string holds in itself

// libraryClasses lists the classes of libstdc++ that nearly every program has, and that other
// objects begin with. Their code is in the library, so nothing else shows where they end.
var libraryClasses = map[string][]libraryField{
	"std::string":                    {{"data", textField}, {"length", sizeField}, {"buffer", bufferField}},
	"std::__detail::_List_node_base": {{"next", linkField}, {"previous", linkField}},
	"std::_Rb_tree_node_base":        {{"colour", enumField}, {"parent", linkField}, {"left", linkField}, {"right", linkField}},
}

func (l *lowerer) librarySize(fields []libraryField) int32 {
	size := int32(len(fields)) * l.word
	if len(fields) > 0 && fields[len(fields)-1].kind == bufferField {
		size += shortString - l.word
	}
	return size
}

// declareLibraryClass gives an object the members that other views of it must agree with.
func (l *lowerer) declareLibraryClass(id objectID, fields []libraryField) {
	for i, f := range fields {
		m, class := member{offset: int32(i) * l.word, size: l.word, strong: 1}, pointer
		switch f.kind {
		case bufferField:
			continue
		case enumField:
			m.size, class = 4, integer
		case sizeField:
			class = integer
		}
		m.cell, m.tally[class] = l.newCell(m.size), 1
		if l.edit(m.cell).vote(class, proof); f.kind == textField {
			l.declare(m.cell, &l.ofAtom[constraint.String], proof)
		}
		l.insert(id, m)
	}
	l.objects[id].size = l.librarySize(fields)
}

func (e *emitter) fillLibraryClass(t *ctype.Type, fields []libraryField) {
	char := e.scalarType(scalarKey{kind: ctype.Char, size: 1})
	types := [...]*ctype.Type{
		linkField:   e.pointerTo(t, false, 0),
		textField:   e.pointerTo(char, false, 0),
		sizeField:   e.scalarType(scalarKey{kind: ctype.Int, sign: ctype.Unsigned, size: e.word}),
		enumField:   e.scalarType(scalarKey{kind: ctype.Int, sign: ctype.Unsigned, size: 4}),
		bufferField: e.array(char, shortString),
	}
	t.Size, t.Fields = int64(e.librarySize(fields)), nil
	for i, f := range fields {
		t.Fields = append(t.Fields, ctype.Field{Name: f.name, Offset: int64(i) * int64(e.word), Type: types[f.kind]})
	}
}
