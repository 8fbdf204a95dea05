package ftdb

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// members gives a record its fields, and reports whether they are consistent.
func (r *reader) members(t *ctype.Type, e *entry) bool {
	isDecl := map[int]bool{}
	for _, i := range e.Decls {
		isDecl[i] = true
	}
	var members []abi.Member
	for i, id := range e.Refs {
		name := ""
		if i < len(e.RefNames) {
			name = e.RefNames[i]
		}
		if e.RefNames != nil && i >= len(e.RefNames) || name == "__!attribute__" {
			continue
		}
		m := abi.Member{Field: ctype.Field{Type: r.build(id), Qual: r.qualifiers(id)}}
		m.BitSize, m.IsBitField = e.BitFields[i]
		badWidth := m.BitSize < 0 || m.BitSize > maxBitSize
		if badWidth || m.IsBitField && m.Type.Size == 0 {
			return false
		}
		// A record with no tag is a member itself, unless the next field is made of it.
		isUntagged := m.Type.IsRecord() && m.Type.Name == ""
		anonymous := name == anonymousRecord || name == emptyRecord || e.RefNames == nil && isUntagged
		if isDecl[i] {
			t.Nested = append(t.Nested, ctype.Nested{Before: len(members), Type: m.Type})
		}
		fieldFollows := i+1 < len(e.Refs) && !isDecl[i+1]
		isAnonymousMember := isDecl[i] && anonymous && (!fieldFollows || !r.builtOn(e.Refs[i+1], m.Type))
		switch {
		case isAnonymousMember, name == unnamedBits:
		case isDecl[i] || strings.HasPrefix(name, marker):
			continue
		default:
			m.Name = cmp.Or(name, fmt.Sprint("member_", i))
		}
		members = append(members, m)
	}
	if e.MemberOffsets == nil {
		return r.layOut(t, members)
	}
	return r.place(t, members, e.MemberOffsets)
}

// builtOn reports whether an entry is a record, or pointers to it or arrays of it.
func (r *reader) builtOn(id int, record *ctype.Type) bool {
	for range maxNesting {
		e := r.entries[id]
		if e == nil {
			break
		} else if e.Class == "record" {
			return r.build(id) == record
		} else if len(e.Refs) == 0 || e.Class == "typedef" {
			break
		}
		id = e.Refs[0]
	}
	return false
}

// layOut finds the offsets that the original format leaves out.
func (r *reader) layOut(t *ctype.Type, members []abi.Member) bool {
	size := t.Size
	return slices.ContainsFunc([]abi.Rules{{}, {Packed: true}}, func(rules abi.Rules) bool {
		r.abi.Layout(t, members, rules)
		return t.Size == size
	})
}

func (r *reader) place(t *ctype.Type, members []abi.Member, offsets []int64) bool {
	if len(offsets) != len(members) {
		return false
	}
	t.Align = 1
	hasGaps := false
	for i, m := range members {
		if offsets[i] < 0 || offsets[i] > 8*t.Size {
			return false
		}
		if m.Offset = offsets[i] / 8; m.IsBitField {
			m.Offset, m.BitOffset = abi.StorageUnit(offsets[i], m.BitSize, m.Type.Size)
		}
		if strings.HasPrefix(m.Name, gapPrefix) {
			hasGaps = true
		} else if !m.IsBitField || m.BitSize > 0 {
			t.Fields, t.Align = append(t.Fields, m.Field), max(t.Align, r.abi.AlignOf(m.Type))
		}
	}
	if hasGaps { // no compiler laid it out
		t.Align = 0
	}
	return true
}
