package debuginfo

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// Use is a type with the qualifiers that one use puts on it.
type Use struct {
	Type *ctype.Type
	Qual ctype.Qualifiers
}

// Types makes the types of one target. Every unit of a program repeats the same ones, so it shares them.
type Types struct {
	*abi.ABI
	*Budget
	derived map[derivation]*ctype.Type
}

type derivation struct {
	kind  ctype.Kind
	from  Use
	name  string
	count int64
}

// NewTypes returns a maker of types that charges a budget.
func NewTypes(target ctype.Target, budget *Budget) *Types {
	return &Types{ABI: abi.New(target), Budget: budget, derived: map[derivation]*ctype.Type{}}
}

func (m *Types) shared(key derivation, t *ctype.Type) *ctype.Type {
	if m.derived[key] == nil {
		m.Node()
		m.derived[key] = t
	}
	return m.derived[key]
}

// Void is the type void.
func (m *Types) Void() *ctype.Type { return m.Primitive("void") }

// Size checks the size of a type.
func (m *Types) Size(size uint64) int64 {
	if size > uint64(MaxSize) {
		Fail("a type is larger than the limit of %d bytes", MaxSize)
	}
	return int64(size)
}

// Unknown is a value of which only the size is known.
func (m *Types) Unknown(size int64) *ctype.Type {
	if size == 0 {
		return m.Void()
	}
	return m.shared(derivation{kind: ctype.Unknown, count: size}, &ctype.Type{Kind: ctype.Unknown, Size: size})
}

// Scalar returns the primitive that a compiler calls name, such as "long unsigned int". If C has no
// such name, it returns another of that kind, size and sign.
func (m *Types) Scalar(name string, kind ctype.Kind, size int64, sign ctype.Sign) *ctype.Type {
	candidates := []*ctype.Type{m.Primitive(strings.Fields(name)...)}
	switch kind {
	case ctype.Float:
		candidates = append(candidates, m.Primitive("float"), m.Primitive("double"), m.Primitive("long double"))
	case ctype.Bool:
		candidates = []*ctype.Type{m.Primitive("_Bool"), m.Integer(size, ctype.Unsigned)}
	default:
		candidates = append(candidates, m.Integer(size, sign))
	}
	for _, t := range candidates {
		if t != nil && t.Size == size && (t.Kind == ctype.Float) == (kind == ctype.Float) {
			return t
		}
	}
	return m.Unknown(size)
}

// PointerTo returns a pointer.
func (m *Types) PointerTo(to Use) *ctype.Type {
	return m.shared(derivation{kind: ctype.Pointer, from: to}, m.Pointer(to.Type, to.Qual))
}

// ArrayOf returns an array. A count of 0 is not known.
func (m *Types) ArrayOf(of Use, count uint64) *ctype.Type {
	m.checkChain(of.Type)
	if of.Type.Underlying().Kind == ctype.Void || of.Type.Underlying().Kind == ctype.Func {
		of.Type = m.Unknown(1)
	}
	if count > uint64(MaxSize/max(of.Type.Size, 1)) {
		count = 0 // compilers write -1 for a flexible member
	}
	t := &ctype.Type{Kind: ctype.Array, Elem: of.Type, ElemQual: of.Qual, Count: int64(count), Size: int64(count) * of.Type.Size}
	return m.shared(derivation{kind: ctype.Array, from: of, count: t.Count}, t)
}

// Typedef returns a name for a type.
func (m *Types) Typedef(name string, of Use) *ctype.Type {
	if m.checkChain(of.Type); name == "" || strings.HasPrefix(name, "__builtin_") {
		return of.Type
	}
	t := &ctype.Type{Kind: ctype.Typedef, Name: name, Elem: of.Type, ElemQual: of.Qual, Size: of.Type.Size}
	return m.shared(derivation{kind: ctype.Typedef, from: of, name: name}, t)
}

func (m *Types) checkChain(t *ctype.Type) {
	for links := 0; t.Kind == ctype.Typedef || t.Kind == ctype.Array; t = t.Elem {
		if links++; links > MaxDepth {
			Fail("typedefs and arrays are chained deeper than the limit of %d", MaxDepth)
		}
	}
}

// Function returns a function type that has no parameters yet.
func (m *Types) Function(result Use) *ctype.Type {
	m.Node()
	if u := result.Type.Underlying(); u.Kind == ctype.Func || u.Kind == ctype.Array {
		result = Use{Type: m.Unknown(u.Size)} // a vector
	}
	return &ctype.Type{Kind: ctype.Func, Elem: result.Type, ElemQual: result.Qual}
}

// Param gives a parameter the type that is really passed.
func (m *Types) Param(name string, use Use) ctype.Param {
	m.Node()
	switch u := use.Type.Underlying(); u.Kind {
	case ctype.Array:
		use = Use{Type: m.PointerTo(Use{u.Elem, u.ElemQual | use.Qual})}
	case ctype.Func:
		use = Use{Type: m.PointerTo(use)}
	case ctype.Void:
		use = Use{Type: m.Unknown(int64(m.Target.PointerSize))}
	}
	return ctype.Param{Name: name, Type: use.Type, Qual: use.Qual}
}

// Field returns a member at an offset in bits. Its width is 0 unless it is a bit-field.
func (m *Types) Field(name string, use Use, bit, width uint64) ctype.Field {
	m.Node()
	f := ctype.Field{Name: name, Type: use.Type, Qual: use.Qual, Offset: m.Size(bit / 8)}
	const widest = 16
	if size := use.Type.Size; width > 0 && size <= widest && width <= uint64(8*size) {
		f.BitSize = int(width)
		f.Offset, f.BitOffset = abi.StorageUnit(int64(bit), f.BitSize, size)
	}
	return f
}

// Global returns a variable.
func (m *Types) Global(name string, use Use) *ctype.Global {
	m.Node()
	return &ctype.Global{Name: name, Type: use.Type, Const: m.Pointer(use.Type, use.Qual).Const}
}

// HasUnknownSize reports whether a function takes or returns a record that the file only declares,
// so that nothing says where its arguments go.
func HasUnknownSize(function *ctype.Type) bool {
	isIncomplete := func(t *ctype.Type) bool { return t.Underlying().IsRecord() && t.Underlying().Size == 0 }
	return isIncomplete(function.Elem) || slices.ContainsFunc(function.Params, func(p ctype.Param) bool { return isIncomplete(p.Type) })
}

// Complete checks the records that a reader has filled, and makes each one that C could have written.
func (m *Types) Complete(records []*ctype.Type) {
	heights := map[*ctype.Type]int{}
	var complete func(t *ctype.Type) int
	complete = func(t *ctype.Type) int {
		for t.Kind == ctype.Typedef || t.Kind == ctype.Array {
			t = t.Elem
		}
		if !t.IsRecord() || heights[t] > 0 || t.Spelling != "" {
			return heights[t]
		}
		m.Descend()
		defer m.Ascend()
		height := 1
		for _, f := range t.Fields {
			height = max(height, complete(f.Type)+1)
		}
		if height > MaxDepth {
			Fail("records are nested deeper than the limit of %d", MaxDepth)
		}
		m.arrange(t)
		heights[t] = height
		return height
	}
	for _, t := range records {
		complete(t)
	}
}

func firstBit(f ctype.Field) int64 { return 8*f.Offset + int64(f.BitOffset) }

func endBit(f ctype.Field) int64 { return firstBit(f) + cmp.Or(int64(f.BitSize), 8*f.Type.Size) }

// arrange sorts a record's members, drops those that hold nothing or do not fit, and gives it an alignment.
func (m *Types) arrange(t *ctype.Type) {
	fields := slices.DeleteFunc(t.Fields, func(f ctype.Field) bool {
		u := f.Type.Underlying()
		isEmpty := u.Size == 0 && u.Kind != ctype.Array || u.IsRecord() && len(u.Fields) == 0 && u.Size == 1
		return isEmpty || f.Offset > t.Size
	})
	slices.SortStableFunc(fields, func(a, b ctype.Field) int { return cmp.Compare(firstBit(a), firstBit(b)) })
	t.Fields = nil
	var end int64
	var place func(f ctype.Field, limit int64)
	place = func(f ctype.Field, limit int64) {
		m.Spend(1)
		if u := f.Type.Underlying(); endBit(f) > limit && u.Kind == ctype.Struct {
			// C++ puts members in the padding at the end of a base class, which C can say only member by member.
			for _, inner := range u.Fields {
				m.Node()
				inner.Offset += f.Offset
				place(inner, limit)
			}
		} else if firstBit(f) >= end && endBit(f) <= 8*t.Size {
			if t.Fields = append(t.Fields, f); t.Kind == ctype.Struct {
				end = endBit(f)
			}
		}
	}
	for i, f := range fields {
		limit := 8 * t.Size
		if i+1 < len(fields) && t.Kind == ctype.Struct && firstBit(fields[i+1]) > firstBit(f) {
			limit = firstBit(fields[i+1])
		}
		place(f, limit)
	}
	if t.Align == 0 && len(t.Fields) > 0 {
		t.Align = m.naturalAlignment(t)
	}
}

// naturalAlignment is that of the strictest member, or 1 if the record is evidently packed.
func (m *Types) naturalAlignment(t *ctype.Type) int64 {
	align := int64(1)
	for _, f := range t.Fields {
		own := m.AlignOf(f.Type)
		if f.BitSize == 0 && f.Offset%own != 0 || t.Size%own != 0 {
			return 1
		}
		align = max(align, own)
	}
	return align
}
