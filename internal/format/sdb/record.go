package sdb

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// record is a struct or union with the name that the database knows it by.
type record struct {
	*ctype.Type
	key string
}

var member = regexp.MustCompile(`^(.*),\s*(\d+|0x[0-9a-fA-F]+)\s*,\s*(\d+)$`)

func (r *reader) fill(t record) {
	prefix := t.Kind.String() + "." + t.key
	t.Size = r.statedSize(t.key)
	r.sizes[t.Type] = &sizing{key: t.key, stated: t.Size != 0}
	for _, name := range r.list(prefix) {
		key := prefix + "." + name
		if r.get(key+".@.gap") != "" {
			continue
		}
		parts := member.FindStringSubmatch(r.get(key))
		if parts == nil {
			r.warn(prefix, "skipped %.80q: expected TYPE,OFFSET,COUNT", key)
			continue
		}
		declared, err := r.parse(parts[1])
		if err != nil {
			r.warn(key, "skipped %.80q: %v", key, err)
			continue
		}
		f := ctype.Field{Name: name, Offset: number(parts[2]), Type: declared.Type, Qual: declared.Qual}
		if count := number(parts[3]); count > 0 {
			f.Type = &ctype.Type{Kind: ctype.Array, Elem: f.Type, Count: count}
		}
		const mostBits = 128
		f.BitOffset = int(min(number(r.get(key+".@.bit_offset")), mostBits))
		f.BitSize = int(min(number(r.get(key+".@.bit_size")), mostBits))
		if r.get(key+".@.anonymous") != "" {
			f.Name = ""
		}
		t.Fields = append(t.Fields, f)
	}
}

// sizing is how far a type has got in measure.
type sizing struct {
	key           string // of a record of the database
	stated        bool
	entered, done bool
	align         int64
}

// measure sets the sizes of t and of what it contains, and returns its alignment. It returns 0
// if t contains itself.
func (r *reader) measure(t *ctype.Type) int64 {
	if r.sizes[t] == nil {
		r.sizes[t] = &sizing{}
	}
	s := r.sizes[t]
	if s.done || s.entered && t.IsRecord() || r.depth > maxNesting {
		return s.align
	}
	s.entered = true
	r.depth++
	defer func() { r.depth-- }()
	switch {
	case t.Kind == ctype.Typedef:
		s.align = r.measure(t.Elem)
		t.Size = t.Elem.Size
	case t.Kind == ctype.Array:
		s.align = r.measure(t.Elem)
		t.Count = min(t.Count, maxSize/max(t.Elem.Size, 1))
		t.Size = t.Count * t.Elem.Size
	case s.key != "":
		s.align = r.measureRecord(t, s)
	default:
		s.align = r.abi.AlignOf(t)
	}
	s.done = s.align != 0
	return s.align
}

func (r *reader) measureRecord(t *ctype.Type, s *sizing) int64 {
	var fields []ctype.Field
	align, end := int64(1), int64(0)
	for _, f := range t.Fields {
		fieldAlign := r.measure(f.Type)
		if fieldAlign == 0 || end > maxSize {
			r.warn(s.key, "skipped %.80q of %.80q: it contains itself, or exceeds the limit of %d levels or %d bytes",
				f.Name, s.key, maxNesting, maxSize)
			continue
		}
		// radare2 reads a later offset of 0 as "after the member before".
		if f.Offset == 0 && t.Kind == ctype.Struct && !s.stated {
			f.Offset = (end + fieldAlign - 1) / fieldAlign * fieldAlign
		}
		if f.Offset%fieldAlign == 0 {
			align = max(align, fieldAlign)
		}
		fields, end = append(fields, f), max(end, f.Offset+f.Type.Size)
	}
	slices.SortStableFunc(fields, func(a, b ctype.Field) int { return cmp.Compare(a.Offset, b.Offset) })
	if t.Fields, t.Align = fields, 0; !s.stated {
		t.Size = (end + align - 1) / align * align
	}
	return align
}
