package dwarf

import (
	"encoding/binary"
	"strings"
)

// The opcodes of a line number program. An extended one follows a zero and its length.
const (
	lineCopy        = 0x01
	lineAdvancePC   = 0x02
	lineAdvanceLine = 0x03
	linePrologueEnd = 0x0a
	lineEndSequence = 0x01 // extended
	lineSetAddress  = 0x02 // extended
)

// lineTable says that each function's prologue is empty, and nothing of the rest of its code.
// Without it, gdb's guess on other processors can put a breakpoint after the parameters are
// overwritten. On x86 gdb skips only the setting up of a frame, and the result is nil.
func (u *unit) lineTable(routines []routine) []byte {
	if len(routines) == 0 || strings.HasPrefix(u.image.Target.Arch, "x86") {
		return nil
	}
	// Instruction length, operations per instruction, is_stmt, line base and range, the number of
	// opcodes with the operand count of each, no directories, and one file with no attributes.
	header := "\x01\x01\x01\x00\x01" + "\x0d\x00\x01\x01\x01\x01\x00\x00\x00\x01\x00\x00\x01" + "\x00" + unitName + "\x00\x00\x00\x00" + "\x00"
	table := append(u.order.AppendUint32(u.unitStart(), uint32(len(header))), header...)
	for _, r := range routines {
		table = u.appendAddress(append(table, 0, byte(1+u.addressSize), lineSetAddress), r.Address)
		// Older debuggers know an empty prologue by two rows at one address.
		table = append(table, lineCopy, lineAdvanceLine, 1, linePrologueEnd, lineCopy, lineAdvancePC)
		table = append(binary.AppendUvarint(table, min(u.machine.CodeAlign, r.end-r.Address)), 0, 1, lineEndSequence)
	}
	u.order.PutUint32(table, uint32(len(table)-4))
	return table
}
