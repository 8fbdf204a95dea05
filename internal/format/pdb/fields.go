package pdb

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
)

// The entries of a field list.
const (
	lfBase         = 0x1400
	lfVirtualBase  = 0x1401
	lfIndirectBase = 0x1402
	lfContinuation = 0x1404
	lfVfptr        = 0x1409
	lfEnumerator   = 0x1502
	lfMember       = 0x150d
	lfStaticMember = 0x150e
	lfOverloads    = 0x150f
	lfNestedType   = 0x1510
	lfMethod       = 0x1511
)

func (r *reader) fillRecords() {
	for i := 0; i < len(r.unfilled); i++ {
		t := r.unfilled[i]
		r.readFields(t, r.fieldLists[i])
		r.regroup(t)
	}
	r.Complete(r.unfilled)
}

// readFields adds the members or enumerators of a field list to t.
func (r *reader) readFields(t *ctype.Type, list uint64) {
	const padding = 0xf0
	for c := r.recordAt(list).body; len(c) > 0; {
		if r.Spend(1); c[0] >= padding {
			c.Take(1)
			continue
		}
		kind, attributes := c.U16(), c.U16()
		if (kind == lfEnumerator) != (t.Kind == ctype.Enum) && kind != lfContinuation {
			return
		}
		switch kind {
		case lfEnumerator:
			r.Node()
			e := ctype.Enumerator{Value: int64(number(&c)), Name: r.Name(c.Text())}
			if t.Sign == ctype.Signed && t.Size == 4 { // compilers store -1 as 0xffffffff
				e.Value = int64(int32(e.Value))
			}
			t.Enumerators = append(t.Enumerators, e)
		case lfMember:
			index, bit, name, width := c.U32(), 8*number(&c), r.Name(c.Text()), uint64(0)
			if record := r.recordAt(index); record.kind == lfBitField {
				width, bit = record.body.At(4, 1), bit+record.body.At(5, 1)
			}
			t.Fields = append(t.Fields, r.Field(name, r.use(index), bit, width))
		case lfBase:
			t.Fields = append(t.Fields, r.Field("base", r.use(c.U32()), 8*number(&c), 0))
		case lfVfptr:
			t.Fields = append(t.Fields, r.Field("vfptr", r.use(c.U32()), 0, 0))
		case lfVirtualBase, lfIndirectBase: // it has no fixed place
			_, _, _ = c.Take(8), number(&c), number(&c)
		case lfMethod:
			const newVirtual, newPureVirtual = 4, 6
			if property := attributes >> 2 & 7; property == newVirtual || property == newPureVirtual {
				c.Take(4) // its place in the vtable
			}
			fallthrough
		case lfStaticMember, lfOverloads, lfNestedType:
			_, _ = c.U32(), r.Name(c.Text())
		case lfContinuation:
			c = r.recordAt(c.U32()).body // the budget ends a loop
		default: // an entry of unknown length
			return
		}
	}
}

func firstBit(f ctype.Field) int64 { return 8*f.Offset + int64(f.BitOffset) }

func endOf(fields []ctype.Field) (end int64) {
	for _, f := range fields {
		end = max(end, f.Offset+f.Type.Size)
	}
	return end
}

// regroup restores the anonymous unions and structs whose members a PDB lists as their parent's own.
//
//	struct { int kind; union { long n; struct { short x, y; }; }; };   // kind@0 n@4 x@4 y@6
//
// A member that starts where an earlier one did begins another alternative of a union.
func (r *reader) regroup(t *ctype.Type) {
	r.Spend(len(t.Fields))
	if t.Kind == ctype.Union {
		t.Fields = r.alternatives(t.Fields, 0)
		return
	}
	last := map[int64]int{} // the last member that starts at each bit
	for i, f := range t.Fields {
		if f.Type.Size > 0 && f.Name != "base" { // a base may be empty, or lend its padding
			last[firstBit(f)] = i
		}
	}
	var grouped []ctype.Field
	for i := 0; i < len(t.Fields); i++ {
		f, end := t.Fields[i], last[firstBit(t.Fields[i])]
		if end <= i || f.Name == "base" || f.Type.Size == 0 {
			grouped = append(grouped, f)
			continue
		}
		limit := endOf(t.Fields[i : end+1])
		for end+1 < len(t.Fields) && t.Fields[end+1].Offset < limit {
			end++
			limit = max(limit, endOf(t.Fields[end:end+1]))
		}
		union := &ctype.Type{Kind: ctype.Union, Size: limit - f.Offset, Fields: r.alternatives(t.Fields[i:end+1], f.Offset)}
		grouped, i = append(grouped, ctype.Field{Offset: f.Offset, Type: union}), end
	}
	t.Fields = grouped
}

// alternatives cuts members into those of a union that starts at an offset.
func (r *reader) alternatives(fields []ctype.Field, offset int64) (all []ctype.Field) {
	r.Descend()
	defer r.Ascend()
	fields = slices.DeleteFunc(slices.Clone(fields), func(f ctype.Field) bool { return f.Offset < offset })
	for i := range fields {
		r.Node()
		fields[i].Offset -= offset
	}
	for len(fields) > 0 {
		n := 1
		for n < len(fields) && firstBit(fields[n]) != firstBit(fields[0]) && firstBit(fields[n]) != 0 {
			n++
		}
		if n == 1 && firstBit(fields[0]) == 0 {
			all = append(all, fields[0])
		} else {
			inner := &ctype.Type{Kind: ctype.Struct, Size: endOf(fields[:n]), Fields: fields[:n:n]}
			r.regroup(inner)
			all = append(all, ctype.Field{Type: inner})
		}
		fields = fields[n:]
	}
	return all
}
