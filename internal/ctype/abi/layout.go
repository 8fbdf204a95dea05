package abi

import "github.com/retyper/retyper/internal/ctype"

// Member is a field as it is declared, before it has a place.
type Member struct {
	ctype.Field
	IsBitField bool // true also for a width of zero
	Packed     bool
	Aligned    int64 // by an attribute; 0 for none
}

// Rules are what a record's attributes and pragmas say of its layout.
type Rules struct {
	Packed  bool
	Pack    int64 // by #pragma pack; 0 for none
	Aligned int64
	// BitFields is ms_struct or gcc_struct, to lay them out as that compiler does. Empty means the target's way.
	BitFields string
}

// Layout places members in record and sets its size and alignment.
// Bit-fields of width zero take effect and are left out.
func (a *ABI) Layout(record *ctype.Type, members []Member, rules Rules) {
	l := layout{ABI: a, Rules: rules, align: max(rules.Aligned, 1)}
	var size int64
	record.Fields = nil
	for _, m := range members {
		if record.Kind == ctype.Union {
			l.end, l.unitSize = 0, 0
		}
		switch {
		case !m.IsBitField:
			l.place(&m)
			l.unitSize = 0
		case rules.BitFields == "ms_struct" || rules.BitFields == "" && a.Target.OS == "windows":
			l.microsoftBits(&m)
		default:
			l.systemVBits(&m)
		}
		size = max(size, l.end)
		if !m.IsBitField || m.BitSize > 0 {
			record.Fields = append(record.Fields, m.Field)
		}
	}
	record.Size, record.Align = roundUp(size, 8*l.align)/8, l.align
}

type layout struct {
	*ABI
	Rules
	end   int64 // bits used so far
	align int64

	unitSize, unitUsed int64 // Microsoft: the bytes of the open storage unit, and the bits used in it
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

func (l *layout) alignment(m *Member) int64 {
	align := l.AlignOf(m.Type)
	if l.Packed || m.Packed {
		align = 1
	}
	if align = max(align, m.Aligned); l.Pack > 0 {
		align = min(align, l.Pack)
	}
	return align
}

func (l *layout) place(m *Member) {
	align := l.alignment(m)
	m.Offset = roundUp(l.end, 8*align) / 8
	l.end, l.align = 8*(m.Offset+m.Type.Size), max(l.align, align)
}

// microsoftBits gives bit-fields whole storage units, which only types of one size share.
func (l *layout) microsoftBits(m *Member) {
	size, width := m.Type.Size, int64(m.BitSize)
	if width == 0 {
		if align := l.alignment(m); l.unitSize != 0 {
			l.end, l.align, l.unitSize = roundUp(l.end, 8*align), max(l.align, align), 0
		}
		return
	}
	if l.unitSize != size || l.unitUsed+width > 8*size {
		l.place(m)
		l.unitSize, l.unitUsed = size, 0
	}
	m.Offset, m.BitOffset = l.end/8-size, int(l.unitUsed)
	l.unitUsed += width
}

// systemVBits puts a bit-field at the next free bit, unless it would straddle a unit of its type.
func (l *layout) systemVBits(m *Member) {
	natural, align := l.AlignOf(m.Type), l.alignment(m)
	size, width := m.Type.Size, int64(m.BitSize)
	packed := l.Packed || m.Packed || l.Pack > 0
	switch {
	case width == 0:
		align = natural
		l.end = roundUp(l.end, 8*align)
	case m.Aligned > 0 || !packed && l.end%(8*natural)+width > 8*size:
		l.end = roundUp(l.end, 8*align)
	case l.Pack > 0:
		align = min(natural, l.Pack)
	}
	if m.Name != "" || l.aapcs() {
		l.align = max(l.align, align)
	}
	m.Offset, m.BitOffset = StorageUnit(l.end, m.BitSize, size)
	l.end += width
}

// StorageUnit finds a unit of size bytes, as well aligned as can be, that holds width bits
// from a bit offset. It returns the unit's offset, and that of the bits within it.
func StorageUnit(bit int64, width int, size int64) (int64, int) {
	for align := size; align > 1; align /= 2 {
		if within := bit % (8 * align); within+int64(width) <= 8*size {
			return (bit - within) / 8, int(within)
		}
	}
	return bit / 8, int(bit % 8)
}
