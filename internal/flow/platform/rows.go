package platform

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/profile"
)

// findMethodTables types the functions that a binary lists for an interpreter to call.
func findMethodTables(p *model.Program) {
	if p.Profile.Uses(profile.JNIPack) {
		findNativeTables(p)
	}
	if p.Profile.Uses(pythonPack) {
		findPythonTables(p)
	}
}

// eachTable finds the arrays of a struct that starts with a pointer. It asks isRow of each address that may
// start an element, and shows found each array once its last row has been read.
func eachTable(p *model.Program, element *ctype.Type, isRow func(addr uint64) bool, found func(*ctype.Global)) {
	if element == nil || element.Size == 0 {
		return
	}
	var end uint64
	for _, pointer := range p.Image.Pointers {
		if pointer.Addr < end || !p.Image.HoldsData(pointer.Addr) {
			continue
		}
		rows := int64(0)
		for end = pointer.Addr; isRow(end); end += uint64(element.Size) {
			rows++
		}
		if rows > 0 {
			found(&ctype.Global{Address: pointer.Addr, Type: arrayOf(element, rows)})
		}
	}
}

func arrayOf(element *ctype.Type, count int64) *ctype.Type {
	return &ctype.Type{Kind: ctype.Array, Elem: element, Count: count, Size: count * element.Size}
}

// isNull reports whether the word at an address starts as a null pointer.
func isNull(p *model.Program, addr uint64) bool {
	value, _ := p.Image.Uint(addr, p.Machine.PointerSize)
	_, isRelocated := p.Image.PointerAt(addr)
	return value == 0 && !isRelocated && p.Image.ImportAt(addr) == nil && p.Image.HoldsData(addr)
}

func pointsToText(p *model.Program, addr uint64) bool {
	target, isPointer := p.Image.PointerAt(addr)
	if !isPointer {
		return false
	}
	text, isText := p.StringAt(target)
	return isText && len(text) > 0
}
