package dwarf

import (
	"debug/dwarf"

	"github.com/retyper/retyper/internal/format/debuginfo"
)

// The forms that only the reader needs.
const (
	formBlock2        = 0x03
	formBlock4        = 0x04
	formData2         = 0x05
	formData4         = 0x06
	formData8         = 0x07
	formBlock         = 0x09
	formBlock1        = 0x0a
	formData1         = 0x0b
	formFlag          = 0x0c
	formStrp          = 0x0e
	formRefAddr       = 0x10
	formRef1          = 0x11
	formRef2          = 0x12
	formRef8          = 0x14
	formRefUdata      = 0x15
	formIndirect      = 0x16
	formStrx          = 0x1a
	formAddrx         = 0x1b
	formData16        = 0x1e
	formLineStrp      = 0x1f
	formRefSig8       = 0x20
	formImplicitConst = 0x21
	formLoclistx      = 0x22
	formRnglistx      = 0x23
	formStrx1         = 0x25
	formStrx2         = 0x26
	formStrx3         = 0x27
	formStrx4         = 0x28
	formAddrx1        = 0x29
	formAddrx2        = 0x2a
	formAddrx3        = 0x2b
	formAddrx4        = 0x2c
	formGNUAddrIndex  = 0x1f01
	formGNUStrIndex   = 0x1f02
	formGNURefAlt     = 0x1f20
	formGNUStrpAlt    = 0x1f21
)

var fixedSizes = [...]uint64{
	formData1: 1, formFlag: 1, formRef1: 1, formStrx1: 1, formAddrx1: 1,
	formData2: 2, formRef2: 2, formStrx2: 2, formAddrx2: 2, formStrx3: 3, formAddrx3: 3,
	formData4: 4, formRef4: 4, formStrx4: 4, formAddrx4: 4, formData8: 8, formRef8: 8, formRefSig8: 8, formData16: 16,
}

func (u *sourceUnit) readField(c *cursor, f *field) {
	if f.form == formIndirect {
		f.form = c.ULEB()
	}
	if f.form < uint64(len(fixedSizes)) && fixedSizes[f.form] != 0 {
		f.number = u.order.Uint(c, fixedSizes[f.form])
		return
	}
	switch f.form {
	case formImplicitConst:
	case formFlagPresent:
		f.number = 1
	case formAddr:
		f.number = u.order.Uint(c, u.addressSize)
	case formRefAddr:
		if u.version == 2 {
			f.number = u.order.Uint(c, u.addressSize)
			break
		}
		fallthrough
	case formStrp, formLineStrp, formSecOffset, formGNURefAlt, formGNUStrpAlt:
		f.number = u.order.Uint(c, u.offsetSize)
	case formUdata, formRefUdata, formStrx, formAddrx, formLoclistx, formRnglistx, formGNUAddrIndex, formGNUStrIndex:
		f.number = c.ULEB()
	case formSdata:
		f.number = uint64(c.SLEB())
	case formString:
		f.bytes = c.Text()
		u.Spend(len(f.bytes) / 8)
	case formBlock1:
		f.bytes = c.Take(c.U8())
	case formBlock2:
		f.bytes = c.Take(u.order.Uint(c, 2))
	case formBlock4:
		f.bytes = c.Take(u.order.Uint(c, 4))
	case formBlock, formExprloc:
		f.bytes = c.Take(c.ULEB())
	default:
		debuginfo.Fail("its DWARF has the unknown form %#x", f.form)
	}
}

func (e entry) field(name dwarf.Attr) field {
	for i := range e.fields {
		if e.fields[i].name == name {
			return e.fields[i]
		}
	}
	return field{}
}

func (e entry) has(name dwarf.Attr) bool { return e.field(name).form != 0 }

func (e entry) flag(name dwarf.Attr) bool { return e.number(name) != 0 }

func (e entry) number(name dwarf.Attr) uint64 { return e.field(name).number }

// constant is the value of an attribute, unless it is absent or known only at run time.
func (e entry) constant(name dwarf.Attr) (value uint64, ok bool) {
	switch f := e.field(name); f.form {
	case formData1, formData2, formData4, formData8, formSdata, formUdata, formImplicitConst:
		return f.number, true
	}
	return 0, false
}

func (e entry) text(name dwarf.Attr) string {
	var text []byte
	u := e.unit
	switch f := e.field(name); f.form {
	case formString:
		text = f.bytes
	case formStrp:
		text = u.strings.TextAt(f.number)
	case formLineStrp:
		text = u.lineStrings.TextAt(f.number)
	case formGNUStrpAlt:
		text = u.shared().strings.TextAt(f.number)
	case formStrx, formStrx1, formStrx2, formStrx3, formStrx4:
		text = u.strings.TextAt(u.order.At(u.stringOffsets, u.stringsBase+f.number*u.offsetSize, u.offsetSize))
	default:
		return ""
	}
	return u.Name(text)
}

func (s *source) shared() *source {
	if s.alt == nil {
		debuginfo.Fail("its DWARF refers to another file, but has no .gnu_debugaltlink")
	}
	return s.alt
}

// target is the entry that an attribute refers to.
func (e entry) target(name dwarf.Attr) reference {
	switch f := e.field(name); f.form {
	case formRef1, formRef2, formRef4, formRef8, formRefUdata:
		return reference{e.unit, f.number}
	case formRefAddr:
		return e.unit.at(f.number)
	case formGNURefAlt:
		return e.unit.shared().at(f.number)
	case formRefSig8:
		if e.unit.signatures[f.number].unit == nil {
			debuginfo.Fail("its DWARF refers to a type unit that is not in its .debug_info or .debug_types")
		}
		return e.unit.signatures[f.number]
	}
	return reference{}
}

func (e entry) address(name dwarf.Attr) uint64 {
	f := e.field(name)
	if f.form == formAddr || f.form == 0 {
		return f.number
	}
	return e.unit.indexedAddress(f.number)
}

func (u *sourceUnit) indexedAddress(index uint64) uint64 {
	return u.order.At(u.addresses, u.addressesBase+index*u.addressSize, u.addressSize)
}
