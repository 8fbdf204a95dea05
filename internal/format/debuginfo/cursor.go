package debuginfo

import "bytes"

// Cursor reads little-endian values from the front of a buffer. Past the end, it reads zeros.
type Cursor []byte

// From returns the bytes from an offset on.
func (c Cursor) From(offset uint64) Cursor { return c[min(offset, uint64(len(c))):] }

// Span returns as many of the size bytes at an offset as there are.
func (c Cursor) Span(offset, size uint64) Cursor {
	rest := c.From(offset)
	return rest.Take(size)
}

// Take passes n bytes and returns them.
func (c *Cursor) Take(n uint64) Cursor {
	n = min(n, uint64(len(*c)))
	front := (*c)[:n:n]
	*c = (*c)[n:]
	return front
}

// Uint reads an integer of size bytes.
func (c *Cursor) Uint(size uint64) (value uint64) {
	for i, b := range c.Take(size) {
		value |= uint64(b) << (8 * i)
	}
	return value
}

// U8 reads one byte.
func (c *Cursor) U8() uint64 { return c.Uint(1) }

// U16 reads two bytes.
func (c *Cursor) U16() uint64 { return c.Uint(2) }

// U32 reads four bytes.
func (c *Cursor) U32() uint64 { return c.Uint(4) }

// At returns the integer of size bytes at an offset.
func (c Cursor) At(offset, size uint64) uint64 {
	rest := c.From(offset)
	return rest.Uint(size)
}

// Text reads a string that a NUL ends.
func (c *Cursor) Text() []byte {
	text, rest, _ := bytes.Cut(*c, []byte{0})
	*c = rest
	return text
}

// TextAt returns the name at an offset of a string table.
func (c Cursor) TextAt(offset uint64) []byte {
	rest := c.Span(offset, MaxName)
	return rest.Text()
}

func (c *Cursor) leb() (value uint64, bits int) {
	const maxBits = 7 * 16
	for {
		b := c.U8()
		value |= (b & 0x7f) << bits
		if bits += 7; b&0x80 == 0 || bits == maxBits {
			return value, min(bits, 64)
		}
	}
}

// ULEB reads unsigned LEB128.
func (c *Cursor) ULEB() uint64 {
	value, _ := c.leb()
	return value
}

// SLEB reads signed LEB128.
func (c *Cursor) SLEB() int64 {
	value, bits := c.leb()
	return int64(value<<(64-bits)) >> (64 - bits)
}

// Order reads integers in the byte order of an ELF file. Every other format is little-endian.
type Order struct{ big bool }

// Uint reads an integer of size bytes.
func (o Order) Uint(c *Cursor, size uint64) (value uint64) {
	if !o.big {
		return c.Uint(size)
	}
	for _, b := range c.Take(size) {
		value = value<<8 | uint64(b)
	}
	return value
}

// At returns the integer of size bytes at an offset.
func (o Order) At(c Cursor, offset, size uint64) uint64 {
	rest := c.From(offset)
	return o.Uint(&rest, size)
}
