package image

// This file reads .eh_frame, as the Linux Standard Base defines it. A CIE holds what many
// functions share; an FDE covers one range of code; an LSDA lists that range's landing pads.
// The CFA is the value that the stack pointer had before the call.

// The pointer encodings: a format in the low four bits, and what the value is relative to.
const (
	encodingPCRelative = 0x10
	encodingBaseMask   = 0x70
	encodingOmitted    = 0xff
)

// cfaRule says that the CFA is a register plus an offset.
type cfaRule struct{ register, offset uint64 }

type cie struct {
	dataAlign                  uint64
	codeEncoding, lsdaEncoding uint64
	augmented                  bool
	cfa                        cfaRule
}

func (b *builder) readEHFrames() {
	for _, s := range b.Sections {
		// PE cuts section names to eight bytes.
		if s.Name == ".eh_frame" || s.Name == ".eh_fram" || s.Name == "__eh_frame" {
			b.readEHFrame(s.Addr, s.Data)
		}
	}
}

// readEHFrame reads the records in data, which lies at addr.
func (b *builder) readEHFrame(addr uint64, data []byte) {
	cies := map[uint64]*cie{}
	for r := b.reader(data, 0); r.more() && b.spend(); {
		start := r.pos
		length := r.u32()
		if length == 0 {
			continue // the end of one object's records
		}
		body := r.pos
		if r.skip(length); r.short {
			b.warn(addr+start, "the unwind table is damaged")
			return
		}
		record := b.reader(data[:r.pos], body)
		if back := record.u32(); back == 0 {
			cies[start] = b.readCIE(record)
		} else if c := cies[body-back]; c == nil || !b.readFDE(record, addr, c) {
			b.warn(addr+start, "the unwind table is damaged")
		}
	}
}

func (b *builder) readCIE(r *reader) *cie {
	c := &cie{lsdaEncoding: encodingOmitted}
	version, augmentation := r.u8(), r.cstring()
	r.uleb() // code alignment
	c.dataAlign = r.sleb()
	if version == 1 { // the return address register
		r.u8()
	} else {
		r.uleb()
	}
	if len(augmentation) > 0 {
		if c.augmented = augmentation[0] == 'z'; !c.augmented {
			return nil
		}
		fields := b.reader(r.bytes(r.uleb()), 0)
		for _, letter := range augmentation[1:] {
			switch letter {
			case 'L':
				c.lsdaEncoding = fields.u8()
			case 'R':
				c.codeEncoding = fields.u8()
			case 'P':
				b.encoded(fields, 0, fields.u8())
			}
		}
	}
	if r.short {
		return nil
	}
	c.cfa = c.firstRule(r)
	return c
}

func (b *builder) readFDE(r *reader, base uint64, c *cie) bool {
	start := b.encoded(r, base, c.codeEncoding)
	u := Unwind{Start: start, End: start + b.encoded(r, 0, c.codeEncoding&^encodingBaseMask)}
	if c.augmented {
		size := r.uleb()
		fields := *r
		r.skip(size)
		if lsda := b.encoded(&fields, base, c.lsdaEncoding); size > 0 && lsda != 0 {
			u.Pads = b.readLSDA(lsda, start)
		}
	}
	if r.short {
		return false
	}
	u.Fragment = c.firstRule(r) != elfProcessors[b.Target.Arch].entryCFA
	switch {
	case b.Target.Arch != archARM:
		b.addUnwind(u)
	case !u.Fragment: // the record does not tell Thumb from A32
		b.Hints = append(b.Hints, start&^1)
	}
	return true
}

// encoded reads a pointer from r, whose data lies at base. Zero means none.
func (b *builder) encoded(r *reader, base, encoding uint64) (value uint64) {
	if encoding == encodingOmitted {
		return 0
	}
	place := base + r.pos
	switch format := encoding & 0xf; format {
	case 0:
		value = r.uint(b.word())
	case 1:
		value = r.uleb()
	case 2, 3, 4:
		value = r.uint(1 << (format - 1))
	case 9:
		value = r.sleb()
	case 10, 11, 12:
		value = r.signed(1 << (format - 9))
	default:
		r.short = true
	}
	if value != 0 && encoding&encodingBaseMask == encodingPCRelative {
		value += place
	}
	return b.wrap(value)
}

// firstRule runs call frame instructions until the address first advances.
func (c *cie) firstRule(r *reader) cfaRule {
	rule := c.cfa
	for r.more() {
		switch op := r.u8(); {
		case op > 0x40 && op < 0x80: // advance_loc
			return rule
		case op >= 0x02 && op <= 0x04: // advance_loc1, 2 and 4
			if r.uint(1<<(op-2)) != 0 {
				return rule
			}
		case op == 0x0c: // def_cfa
			rule = cfaRule{r.uleb(), r.uleb()}
		case op == 0x0d: // def_cfa_register
			rule.register = r.uleb()
		case op == 0x0e: // def_cfa_offset
			rule.offset = r.uleb()
		case op == 0x0f: // def_cfa_expression
			r.skip(r.uleb())
			rule = cfaRule{register: ^uint64(0)}
		case op == 0x12: // def_cfa_sf
			rule = cfaRule{r.uleb(), r.sleb() * c.dataAlign}
		case op == 0x13: // def_cfa_offset_sf
			rule.offset = r.sleb() * c.dataAlign
		case op == 0x10, op == 0x16: // a register and an expression
			r.uleb()
			r.skip(r.uleb())
		case op == 0x05, op == 0x09, op == 0x11, op == 0x14, op == 0x15, op == 0x2f: // two operands
			r.uleb()
			r.uleb()
		case op>>6 == 2, op >= 0x06 && op <= 0x08, op == 0x2e: // one operand
			r.uleb()
		case op == 0, op == 0x40, op>>6 == 3, op == 0x0a, op == 0x0b, op == 0x2d: // none
		default:
			return rule
		}
	}
	return rule
}

// readLSDA reads the call-site table of the code at start.
func (b *builder) readLSDA(addr, start uint64) (pads []LandingPad) {
	r := b.reader(b.Bytes(addr), 0)
	base := start
	if encoding := r.u8(); encoding != encodingOmitted {
		base = b.encoded(r, addr, encoding)
	}
	if r.u8() != encodingOmitted {
		r.uleb() // where the table of types is
	}
	encoding := r.u8()
	for sites := b.reader(r.bytes(r.uleb()), 0); sites.more() && b.spend(); {
		from, size, pad := b.encoded(sites, 0, encoding), b.encoded(sites, 0, encoding), b.encoded(sites, 0, encoding)
		if sites.uleb(); pad != 0 && !sites.short {
			pads = append(pads, LandingPad{start + from, start + from + size, base + pad})
		}
	}
	return pads
}
