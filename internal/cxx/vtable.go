package cxx

import (
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/image"
)

const maxSlots = 1 << 12

// findTables finds each vtable by its header: the offset to the top of the object, then a pointer
// to the type information. The tables for the other bases of a class follow its first.
func (r *reader) findTables() {
	latest := int32(None) // the class whose tables are being read
	for _, p := range r.pointers {
		class, ok := r.described[p.Target]
		if !ok || class == None || r.baseWords[p.Addr] {
			continue
		}
		top, ok := r.number(p.Addr - r.word)
		if !ok || top > 0 || top <= -maxOffset || top%int64(r.word) != 0 {
			continue
		}
		table := constraint.Table{Address: p.Addr + r.word, Offset: int32(-top), Slots: r.slots(p.Addr + r.word)}
		switch c := &r.classes[class]; {
		case len(table.Slots) == 0:
		case top == 0 && c.Tables == nil:
			latest, c.Tables = class, []constraint.Table{table}
		case top != 0 && class == latest && len(c.Tables) < maxBases:
			c.Tables = append(c.Tables, table)
		default: // it serves only while a class with virtual bases is constructed
			latest = None
		}
	}
	for i, c := range r.classes {
		if c.Tables != nil {
			start, last := c.Tables[0].Address-2*r.word, c.Tables[len(c.Tables)-1]
			end := last.Address + uint64(len(last.Slots))*r.word
			r.symbols = append(r.symbols, image.Symbol{Name: "_ZTV" + r.mangled[i], Addr: start, Size: end - start})
		}
	}
	// Without type information, only a symbol shows a table.
	for _, s := range r.Symbols {
		if mangled, ok := strings.CutPrefix(s.Name, "_ZTV"); ok && !s.Copied && typeName(mangled) != "" {
			slots := r.slots(s.Addr + 2*r.word)
			if info, ok := r.number(s.Addr + r.word); ok && info == 0 && len(slots) > 0 {
				if c := &r.classes[r.class(typeName(mangled), mangled)]; c.Tables == nil {
					c.Tables = []constraint.Table{{Address: s.Addr + 2*r.word, Slots: slots}}
				}
			}
		}
	}
}

// slots reads a run of pointers to functions. An abstract class may have two zeros in place of
// its destructors.
func (r *reader) slots(start uint64) (slots []uint64) {
	const destructors = 2
	zeros, pure := 0, false
	for addr := start; len(slots) < maxSlots && r.SymbolAt(addr) == nil; addr += r.word {
		target, isPointer := r.pointer(addr)
		if r.Target.Arch == "arm" {
			target &^= 1
		}
		section, imported := r.Section(target), r.ImportAt(addr)
		if n, ok := r.number(addr); ok && n == 0 && zeros < destructors {
			zeros, slots = zeros+1, append(slots, 0)
			continue
		}
		isStub := section != nil && (section.Kind == image.Stubs || section.Kind == image.Extern)
		switch {
		case zeros == 1:
			return slots[:len(slots)-1]
		case imported != nil && !isData(imported.Name), isPointer && isStub:
			pure, slots = true, append(slots, 0)
		case isPointer && section != nil && section.Kind == image.Code:
			slots = append(slots, target)
		case pure && (!isPointer || !r.isTypeInfo(target)):
			return slots
		default:
			return slots[:len(slots)-zeros]
		}
		zeros = 0
	}
	if !pure || zeros == 1 {
		return slots[:len(slots)-zeros]
	}
	return slots
}

func (r *reader) isTypeInfo(addr uint64) bool {
	_, ok := r.kinds[addr]
	return ok
}

// IsTable reports whether a symbol names the vtables of a class.
func IsTable(symbol string) bool {
	return strings.HasPrefix(symbol, "_ZTV") || strings.HasPrefix(symbol, microsoftTable)
}

// isData reports whether a symbol names a vtable or type information.
func isData(symbol string) bool {
	return strings.HasPrefix(symbol, "_ZT") && !strings.HasPrefix(symbol, "_ZTh") && !strings.HasPrefix(symbol, "_ZTv")
}
