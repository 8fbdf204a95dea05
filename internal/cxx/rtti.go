package cxx

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
)

// Program is what an image shows of its C++.
type Program struct {
	*Hierarchy
	Signatures map[string]*Signature // by symbol
	// Symbols name the vtables and the type information, as the linker did before they were stripped.
	Symbols []image.Symbol
	// Microsoft means that the classes follow the ABI of Visual C++.
	Microsoft bool

	target  ctype.Target
	byName  map[string]int32
	mangled []string        // by class
	scopes  map[string]bool // the classes that have members or type information
}

// HasMembers reports whether a name is that of a class, and not merely of a struct.
func (p *Program) HasMembers(name string) bool { return p.scopes[name] }

// IsDynamic reports whether a class is known to have virtual functions.
func (p *Program) IsDynamic(name string) bool {
	class, ok := p.byName[name]
	return ok && p.Slots(class) > 0
}

// Destructor returns the symbol that a virtual destructor of a class had, and adds its
// signature. It returns "" for a class that is local to a function.
func (p *Program) Destructor(class int32, deleting bool) string {
	scope, kind := p.mangled[class], "D1Ev"
	if nested, ok := strings.CutPrefix(scope, "N"); ok {
		scope = strings.TrimSuffix(nested, "E")
	}
	if deleting {
		kind = "D0Ev"
	}
	symbol := "_ZN" + scope + kind
	s := parseSignature(symbol)
	if s == nil || s.Scope != p.Classes[class].Name {
		return ""
	}
	p.Signatures[symbol] = s
	return symbol
}

// The classes of the runtime whose objects describe a class with no base, one base and any bases.
const (
	noBase = iota
	oneBase
	anyBases
)

var descriptors = [...]string{
	noBase:   "N10__cxxabiv117__class_type_infoE",
	oneBase:  "N10__cxxabiv120__si_class_type_infoE",
	anyBases: "N10__cxxabiv121__vmi_class_type_infoE",
}

// The limits are far above what any program needs.
const (
	maxBases  = 1 << 8
	maxDepth  = 1 << 6
	maxOffset = 1 << 24
)

// reader finds the classes of an image.
type reader struct {
	*image.Image
	word      uint64
	pointers  []image.Pointer     // in data, by address
	referrers map[uint64][]uint64 // the inverse of pointers
	kinds     map[uint64]int      // of the type information at each address
	described map[uint64]int32    // its class; none while it is being read, or if it is malformed
	baseWords map[uint64]bool     // words of type information that point to more of it
	byName    map[string]int32
	mangled   []string // by class
	classes   []constraint.Class
	symbols   []image.Symbol
}

// Read returns nil for an image that has no sign of C++.
func Read(m *image.Image) *Program {
	var symbols []string
	for _, s := range m.Symbols {
		if Mangled(s.Name) {
			symbols = append(symbols, s.Name)
		}
	}
	for _, s := range m.Imports {
		if Mangled(s.Name) {
			symbols = append(symbols, s.Name)
		}
	}
	microsoft := describesMicrosoftClass(m)
	if symbols == nil && !microsoft && findText(m, descriptors[noBase]) == 0 {
		return nil
	}
	r := &reader{Image: m, word: uint64(m.Target.PointerSize), referrers: map[uint64][]uint64{}, kinds: map[uint64]int{},
		described: map[uint64]int32{}, baseWords: map[uint64]bool{}, byName: map[string]int32{}}
	r.findPointers()
	for _, addr := range r.findTypeInfo() {
		r.describe(addr, 0)
	}
	if r.findTables(); microsoft {
		r.findMicrosoftTables()
	}
	p := &Program{Hierarchy: NewHierarchy(r.classes), Signatures: map[string]*Signature{}, Symbols: r.symbols,
		Microsoft: microsoft, target: m.Target, byName: r.byName, mangled: r.mangled, scopes: map[string]bool{}}
	slices.Sort(symbols)
	p.readSignatures(m.Target, slices.Compact(symbols))
	return p
}

// findText returns the address of a constant string, or 0.
func findText(m *image.Image, text string) uint64 {
	for _, s := range m.Sections {
		if s.Kind != image.ReadOnly {
			continue
		}
		if i := bytes.Index(s.Data, []byte(text+"\x00")); i >= 0 {
			return s.Addr + uint64(i)
		}
	}
	return 0
}

// pointer returns the address in a word, if it holds one.
func (r *reader) pointer(addr uint64) (uint64, bool) {
	if target, ok := r.PointerAt(addr); ok || r.Relocatable {
		return target, ok
	}
	target, _ := r.Uint(addr, int(r.word))
	return target, target != 0 && r.Section(target) != nil
}

// number returns the signed number in a word, if it holds one.
func (r *reader) number(addr uint64) (int64, bool) {
	n, ok := r.Uint(addr, int(r.word))
	_, isPointer := r.pointer(addr)
	unused := 64 - 8*r.word
	return int64(n) << unused >> unused, ok && !isPointer && r.ImportAt(addr) == nil
}

func (r *reader) findPointers() {
	add := func(addr, target uint64) {
		if r.HoldsData(target) && r.HoldsData(addr) {
			r.pointers = append(r.pointers, image.Pointer{Addr: addr, Target: target})
			r.referrers[target] = append(r.referrers[target], addr)
		}
	}
	if r.Relocatable {
		for _, p := range r.Pointers {
			add(p.Addr, p.Target)
		}
		return
	}
	for _, s := range r.Sections {
		for offset := -s.Addr % r.word; r.HoldsData(s.Addr) && offset+r.word <= uint64(len(s.Data)); offset += r.word {
			if target, ok := r.pointer(s.Addr + offset); ok {
				add(s.Addr+offset, target)
			}
		}
	}
}

// findTypeInfo lists the objects that begin with the vtable of a descriptor. A runtime that is
// linked in has no symbols, but it describes its own classes too.
func (r *reader) findTypeInfo() (found []uint64) {
	for kind, name := range descriptors {
		var tables, objects []uint64
		for _, s := range r.Imports {
			if s.Name == "_ZTV"+name && r.HoldsData(s.Slot) {
				objects = append(objects, s.Slot)
			} else if section := r.Section(s.Slot); s.Name == "_ZTV"+name && section != nil && section.Kind == image.Extern {
				tables = append(tables, s.Slot+2*r.word)
			}
		}
		for _, s := range r.Symbols {
			if s.Name == "_ZTV"+name {
				tables = append(tables, s.Addr+2*r.word)
			}
		}
		for _, nameWord := range r.referrers[findText(r.Image, name)] {
			for _, infoWord := range r.referrers[nameWord-r.word] {
				if top, ok := r.number(infoWord - r.word); ok && top == 0 {
					tables = append(tables, infoWord+r.word)
				}
			}
		}
		slices.Sort(tables)
		for _, table := range slices.Compact(tables) {
			objects = append(objects, r.referrers[table]...)
		}
		for _, addr := range objects {
			r.kinds[addr], found = kind, append(found, addr)
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// describe returns the class of the type information at an address, having read its bases.
func (r *reader) describe(addr uint64, depth int) int32 {
	if class, seen := r.described[addr]; seen {
		return class
	}
	r.described[addr] = None
	kind, ok := r.kinds[addr]
	at, _ := r.pointer(addr + r.word)
	at &^= 1 << 63 // Apple's mark of a name that is not unique
	data := r.Bytes(at)
	text, _, ended := bytes.Cut(data[:min(len(data), maxMangled)], []byte{0})
	mangled := strings.TrimPrefix(string(text), "*") // GCC's mark of a local class
	name := typeName(mangled)
	if !ok || !ended || name == "" || depth > maxDepth {
		return None
	}
	var bases []constraint.Base
	addBase := func(word uint64, offset int64) {
		r.baseWords[word] = true
		if base := r.base(word, depth+1); base != None && offset >= 0 && offset < maxOffset {
			bases = append(bases, constraint.Base{Class: base, Offset: int32(offset)})
		}
	}
	end := addr + 2*r.word
	switch kind {
	case oneBase:
		addBase(end, 0)
		end += r.word
	case anyBases:
		count, _ := r.Uint(end+4, 4)
		end += 8
		for range min(count, maxBases) {
			const virtual, offsetShift = 1, 8
			flags, _ := r.Uint(end+r.word, 4)
			if flags&virtual != 0 { // its place differs from one derived class to the next
				addBase(end, None)
			} else {
				addBase(end, int64(flags>>offsetShift))
			}
			end += 2 * r.word
		}
	}
	class := r.add(name, mangled, addr, bases)
	r.described[addr] = class
	r.symbols = append(r.symbols, image.Symbol{Name: "_ZTI" + mangled, Addr: addr, Size: end - addr},
		image.Symbol{Name: "_ZTS" + mangled, Addr: at, Size: uint64(len(text) + 1)})
	return class
}

// add adds the class that is described at an address.
func (r *reader) add(name, mangled string, addr uint64, bases []constraint.Base) int32 {
	for _, taken := r.byName[name]; taken; _, taken = r.byName[name] { // local classes of different files
		name = fmt.Sprintf("%s_%x", name, addr)
	}
	slices.SortStableFunc(bases, func(a, b constraint.Base) int { return cmp.Compare(a.Offset, b.Offset) })
	class := r.class(name, mangled)
	r.classes[class].Bases = bases
	return class
}

// base returns the class whose type information a word points to. That may lie in a library.
func (r *reader) base(word uint64, depth int) int32 {
	target, _ := r.pointer(word)
	if _, own := r.kinds[target]; own {
		return r.describe(target, depth)
	}
	var symbol string
	if s := cmp.Or(r.ImportAt(word), r.ImportAt(target)); s != nil {
		symbol = s.Name
	} else if s := r.SymbolAt(target); s != nil {
		symbol = s.Name
	}
	if mangled, ok := strings.CutPrefix(symbol, "_ZTI"); ok && typeName(mangled) != "" {
		return r.class(typeName(mangled), mangled)
	}
	return None
}

// class returns the class of a name, adding it if there is none.
func (r *reader) class(name, mangled string) int32 {
	class, ok := r.byName[name]
	if !ok {
		class = int32(len(r.classes))
		r.byName[name], r.classes, r.mangled = class, append(r.classes, constraint.Class{Name: name}), append(r.mangled, mangled)
	}
	return class
}
