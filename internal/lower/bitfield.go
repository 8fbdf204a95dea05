package lower

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// BitFields needs a run of bits that is replaced, or several that are read. One that is only read
// is as likely a mask.
//
//	struct header { unsigned version : 4, priority : 3; };
var BitFields = &policy.Policy{
	Name:  "bit-fields",
	Doc:   "A number whose runs of bits are read and replaced one by one is a set of bit-fields.",
	Stage: policy.Lower,
}

// bitFields returns the bit-fields in the storage unit that starts with the first member, and how
// many members lie there. That is 0 if there are none.
func (l *lowerer) bitFields(layout *graph.Layout, members []member) (fields []ctype.Field, covered int) {
	start := members[0].Offset
	for _, size := range [...]int32{8, unit, 2, 1} {
		if start%size != 0 || size < members[0].Size || size == 8 && members[0].Size < 8 || !l.uses(BitFields) {
			continue
		}
		runs := l.runsIn(layout, start, size)
		for covered = 0; covered < len(members) && members[covered].Offset < start+size; covered++ {
			m := &members[covered]
			isOtherField := m.Sure() && !m.Shape.HasBits() && m.Size < size || m.Classes()&^(1<<graph.Integer) != 0
			if isOtherField || m.End() > start+size || m.Stride != 0 || m.Place == 0 && !m.isFlags {
				runs = nil
			}
		}
		if isFullyUsed := size == members[0].Size || covered > 1; len(runs) > 0 && isFullyUsed {
			return l.fieldsOf(runs, start, size), covered
		}
	}
	return nil, 0
}

// run is a bit-field, counted in the order in which compilers fill its unit.
type run = graph.BitField

// runsIn returns the runs of bits in some bytes, if they are enough and none overlap.
func (l *lowerer) runsIn(layout *graph.Layout, start, size int32) (runs []run) {
	const leastRead = 3
	for _, f := range layout.Between(start, start+size) {
		for i := 0; f.Shape != nil && i < len(f.Shape.Bits) && f.End() <= start+size; i++ {
			b := f.Shape.Bits[i]
			if l.Sketches.Target.BigEndian {
				b.First = 8*f.Size - b.First - b.Width
			}
			b.First += 8 * (f.Offset - start)
			runs = append(runs, b)
		}
	}
	slices.SortStableFunc(runs, func(a, b run) int { return cmp.Compare(a.First, b.First) })
	written := slices.ContainsFunc(runs, func(r run) bool { return r.Written })
	runs = slices.CompactFunc(runs, func(a, b run) bool { return a.First == b.First && a.Width == b.Width })
	for i := 1; i < len(runs); i++ {
		if runs[i-1].First+runs[i-1].Width > runs[i].First {
			return nil
		}
	}
	if !written && len(runs) < leastRead {
		return nil
	}
	return runs
}

func (l *lowerer) fieldsOf(runs []run, start, size int32) (fields []ctype.Field) {
	for _, r := range runs {
		key := scalarKey{kind: ctype.Int, size: size, sign: ctype.Unsigned}
		if r.Signed {
			key.sign = ctype.Signed
		}
		fields = append(fields, ctype.Field{Name: fmt.Sprintf("field_%x_%d", start, r.First), Offset: int64(start), Type: l.scalar(key),
			BitOffset: int(r.First), BitSize: int(r.Width), Confidence: ctype.Medium})
	}
	return fields
}
