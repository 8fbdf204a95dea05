package discover

import (
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
)

// codeIndex maps the address of each decoded instruction of a function to its position in the code.
// Nearly all lie in the function's room, where a table is much faster than a map.
type codeIndex struct {
	start     uint64
	inRoom    []int32 // by address less start: the position, plus one
	elsewhere map[uint64]int32
}

// maxIndexed bounds the table. A function with no known successor has the whole section as its room.
const maxIndexed = 1 << 14

func (x *codeIndex) reset(room model.Span) {
	x.start, x.elsewhere = room.Start, nil
	x.inRoom = graph.Zeroed(x.inRoom, int(min(room.End-room.Start, maxIndexed)))
}

func (x *codeIndex) set(addr uint64, position int) {
	if i := addr - x.start; i < uint64(len(x.inRoom)) {
		x.inRoom[i] = int32(position) + 1
		return
	}
	if x.elsewhere == nil {
		x.elsewhere = map[uint64]int32{}
	}
	x.elsewhere[addr] = int32(position) + 1
}

func (x *codeIndex) entry(addr uint64) int32 {
	if i := addr - x.start; i < uint64(len(x.inRoom)) {
		return x.inRoom[i]
	}
	return x.elsewhere[addr]
}

func (x *codeIndex) has(addr uint64) bool { return x.entry(addr) != 0 }

// position is 0 for an address that was not decoded.
func (x *codeIndex) position(addr uint64) int32 { return max(x.entry(addr)-1, 0) }
