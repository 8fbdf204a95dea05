package image

import (
	"cmp"
	"slices"
)

// A Cortex-M image begins with a vector table: a stack address, then the Thumb addresses of the reset,
// NMI, hard fault and other handlers, with zeros for those not in use.

// The indices of the table.
const (
	StackVector    = 0
	ResetVector    = 1
	FirstInterrupt = 16
)

// FindVectors returns the vector table at an address, or after a boot header there. It does not
// depend on the image's base. Entries that are no handlers are 0.
func (m *Image) FindVectors(start uint64) (addr uint64, vectors []uint64) {
	const alignment, longestHeader, convincing = 0x100, 0x2000, 8
	if vectors = m.vectorsAt(start); vectors != nil {
		return start, vectors
	}
	for addr = start + alignment; addr-start <= longestHeader; addr += alignment {
		if vectors = m.vectorsAt(addr); len(slices.DeleteFunc(slices.Clone(vectors), func(v uint64) bool { return v == 0 })) >= convincing {
			return addr, vectors
		}
	}
	return 0, nil
}

func (m *Image) vectorsAt(addr uint64) (vectors []uint64) {
	const maxVectors, hardFault, largestFlash, largestRAM = 512, 3, 1 << 24, 1 << 20
	stack, _ := m.Uint(addr, 4)
	reset, _ := m.Uint(addr+4, 4)
	if stack == 0 || stack%4 != 0 {
		return nil
	}
	within := func(a, b, distance uint64) bool { return max(a, b)-min(a, b) < distance }
	vectors, end := []uint64{stack}, 0
	for i := 1; i < maxVectors; i++ {
		handler, ok := m.Uint(addr+4*uint64(i), 4)
		isReserved := i >= 7 && i <= 10 || i == 13 // vendors keep a checksum there
		if handler&1 == 1 && !isReserved && (within(handler, reset, largestFlash) || within(handler, stack, largestRAM)) {
			vectors, end = append(vectors, handler), i+1
		} else if !ok || i <= hardFault || handler != 0 && !isReserved {
			break
		} else {
			vectors = append(vectors, 0)
		}
	}
	if end <= hardFault {
		return nil
	}
	return vectors[:end]
}

// readVectors adds the handlers of the table at an address, if there is one. Of several tables, the first is the image's.
func (b *builder) readVectors(addr uint64) {
	vectors := b.vectorsAt(addr)
	// The table ends where code begins, whatever that looks like.
	for i := ResetVector; i < len(vectors); i++ {
		if vectors[i] > addr {
			vectors = vectors[:min(uint64(len(vectors)), (vectors[i]-addr)/4)]
		}
	}
	const fewest = 4
	if len(vectors) < fewest || !b.isCode(vectors[ResetVector]) {
		return
	}
	for i := ResetVector; i < len(vectors); i++ {
		if b.isCode(vectors[i]) && vectors[i] != 0 {
			b.addStart(vectors[i])
			b.addPointer(addr+4*uint64(i), vectors[i])
		}
	}
	if b.Entry = cmp.Or(b.Entry, vectors[ResetVector]); b.Vectors == nil {
		b.Vectors = vectors
	}
	b.relabel("vectors", Metadata, addr, 4*uint64(len(vectors)))
}
