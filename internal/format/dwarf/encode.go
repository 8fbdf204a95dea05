package dwarf

import (
	"debug/dwarf"
	"encoding/binary"

	"github.com/retyper/retyper/internal/ctype"
)

// attribute is a property of an entry. The type of its value decides its form: string, bool,
// uint64, int64, or one of the types below. With nil, false, "" or void it is left out.
type attribute struct {
	name  dwarf.Attr
	value any
}

type (
	address       uint64
	expression    []byte
	sectionOffset int // in .debug_loc or .debug_line
	typeID        int // the place of a type among those that the unit has asked for
)

const void typeID = -1

const (
	formAddr        = 0x01
	formString      = 0x08
	formSdata       = 0x0d
	formUdata       = 0x0f
	formRef4        = 0x13
	formSecOffset   = 0x17
	formExprloc     = 0x18
	formFlagPresent = 0x19
)

// encoder writes .debug_info, and makes up .debug_abbrev as it goes.
type encoder struct {
	addressSize   int
	order         ctype.ByteOrder
	info, abbrevs []byte
	codes         map[string]uint64 // of the abbreviations, by their bytes
	references    []int             // places in info that hold a typeID until finish
}

func (e *encoder) appendAddress(b []byte, addr uint64) []byte {
	if e.addressSize == 4 {
		return e.order.AppendUint32(b, uint32(addr))
	}
	return e.order.AppendUint64(b, addr)
}

// appendSigned appends signed LEB128. The unsigned kind is a Go uvarint.
func appendSigned(b []byte, n int64) []byte {
	for ; n < -64 || n > 63; n >>= 7 {
		b = append(b, byte(n)|0x80)
	}
	return append(b, byte(n)&0x7f)
}

// unitStart is how a unit and a line table begin: with their length, to come, and version 4.
func (u *unit) unitStart() []byte {
	u.order = u.image.Target.ByteOrder()
	return u.order.AppendUint16(make([]byte, 4), 4)
}

// begin writes the header of the unit, whose abbreviations are at 0.
func (u *unit) begin() {
	u.info = append(u.unitStart(), 0, 0, 0, 0, byte(u.addressSize))
}

// finish completes the unit, given the offset of each type's entry.
func (e *encoder) finish(offsets []int) {
	for _, at := range e.references {
		e.order.PutUint32(e.info[at:], uint32(offsets[e.order.Uint32(e.info[at:])]))
	}
	e.order.PutUint32(e.info, uint32(len(e.info)-4))
	e.abbrevs = append(e.abbrevs, 0)
}

// open writes an entry whose children follow, up to close.
func (e *encoder) open(tag dwarf.Tag, attributes ...attribute) { e.entry(tag, 1, attributes) }

func (e *encoder) close() { e.info = append(e.info, 0) }

func (e *encoder) leaf(tag dwarf.Tag, attributes ...attribute) { e.entry(tag, 0, attributes) }

func (e *encoder) entry(tag dwarf.Tag, hasChildren byte, attributes []attribute) {
	abbrev := append(binary.AppendUvarint(nil, uint64(tag)), hasChildren)
	var values []byte
	reference := -1 // an entry has at most one
	for _, a := range attributes {
		if a.value == nil || a.value == false || a.value == "" || a.value == void {
			continue
		}
		var form byte
		switch v := a.value.(type) {
		case bool:
			form = formFlagPresent
		case string:
			form, values = formString, append(append(values, v...), 0)
		case uint64:
			form, values = formUdata, binary.AppendUvarint(values, v)
		case int64:
			form, values = formSdata, appendSigned(values, v)
		case address:
			form, values = formAddr, e.appendAddress(values, uint64(v))
		case expression:
			form, values = formExprloc, append(binary.AppendUvarint(values, uint64(len(v))), v...)
		case sectionOffset:
			form, values = formSecOffset, e.order.AppendUint32(values, uint32(v))
		case typeID:
			reference = len(values)
			form, values = formRef4, e.order.AppendUint32(values, uint32(v))
		}
		abbrev = append(binary.AppendUvarint(abbrev, uint64(a.name)), form)
	}
	code, ok := e.codes[string(abbrev)]
	if !ok {
		code = uint64(len(e.codes) + 1)
		e.codes[string(abbrev)] = code
		e.abbrevs = append(append(binary.AppendUvarint(e.abbrevs, code), abbrev...), 0, 0)
	}
	e.info = binary.AppendUvarint(e.info, code)
	if reference >= 0 {
		e.references = append(e.references, len(e.info)+reference)
	}
	e.info = append(e.info, values...)
}
