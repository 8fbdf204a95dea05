package image

import (
	"bytes"
	"encoding/binary"
)

var le = binary.LittleEndian

// reader decodes values in turn. Past the end it yields zeros and sets short,
// so a parser reads a whole record and checks once.
type reader struct {
	data      []byte
	pos       uint64
	short     bool
	bigEndian bool
}

// readerAt returns a little-endian reader.
func readerAt(data []byte, pos uint64) *reader { return &reader{data: data, pos: pos} }

// reader returns a reader in the target's byte order.
func (b *builder) reader(data []byte, pos uint64) *reader {
	return &reader{data: data, pos: pos, bigEndian: b.Target.BigEndian}
}

// span returns as much of the size bytes at offset as data holds.
func span(data []byte, offset, size uint64) []byte {
	if offset >= uint64(len(data)) {
		return nil
	}
	end := offset + min(size, uint64(len(data))-offset)
	return data[offset:end:end]
}

// untilNUL returns the bytes before the first NUL, or all of them.
func untilNUL(b []byte) []byte {
	if i := bytes.IndexByte(b, 0); i >= 0 {
		return b[:i]
	}
	return b
}

func (r *reader) more() bool { return !r.short && r.pos < uint64(len(r.data)) }

func (r *reader) bytes(n uint64) []byte {
	b := span(r.data, r.pos, n)
	if uint64(len(b)) < n {
		r.short, r.pos = true, uint64(len(r.data))
		return nil
	}
	r.pos += n
	return b
}

func (r *reader) skip(n uint64) { r.bytes(n) }

func (r *reader) uint(size uint64) uint64 { return decodeUint(r.bytes(size), r.bigEndian) }

func decodeUint(b []byte, bigEndian bool) (value uint64) {
	for i, c := range b {
		if bigEndian {
			value = value<<8 | uint64(c)
		} else {
			value |= uint64(c) << (8 * i)
		}
	}
	return value
}

func (r *reader) u8() uint64  { return r.uint(1) }
func (r *reader) u16() uint64 { return r.uint(2) }
func (r *reader) u32() uint64 { return r.uint(4) }
func (r *reader) u64() uint64 { return r.uint(8) }

// signed reads a two's complement integer and extends it to 64 bits.
func (r *reader) signed(size uint64) uint64 { return signExtend(r.uint(size), 8*size) }

func signExtend(value, bits uint64) uint64 { return uint64(int64(value<<(64-bits)) >> (64 - bits)) }

const maxLEBBytes = 16

func (r *reader) leb() (value, bits uint64) {
	for {
		b := r.u8()
		value |= (b & 0x7f) << bits
		bits += 7
		// A long run of continuation bytes could be read again for each entry of a table.
		if b&0x80 == 0 || bits >= 7*maxLEBBytes {
			return value, min(bits, 64)
		}
	}
}

func (r *reader) uleb() uint64 {
	value, _ := r.leb()
	return value
}

func (r *reader) sleb() uint64 { return signExtend(r.leb()) }

// cstring reads a NUL-terminated string.
func (r *reader) cstring() []byte {
	b := untilNUL(span(r.data, r.pos, maxNameLength))
	r.skip(uint64(len(b)) + 1)
	return b
}
