// Package dwarf reads and writes DWARF. The files named read* are the reader.
//
// Read takes the functions, variables and types of a file that the user names as a profile.
//
// Write makes a separate debug file for an ELF binary: a symbol table and one DWARF 4 compilation
// unit, which debuggers and decompilers read with no plugin. It lifts the code again to follow
// each parameter through its function.
package dwarf

import (
	"bytes"
	"debug/dwarf"
	"debug/elf"
	"encoding/binary"
	"errors"
	"io"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
)

// refusal says why a binary can have no debug file, or is nil.
func refusal(m *image.Image, original []byte) error {
	const typeOffset = elf.EI_NIDENT
	switch {
	case m == nil || m.Format != "elf" || !bytes.HasPrefix(original, []byte(elf.ELFMAG)) || len(original) < binary.Size(elf.Header32{}):
		return errors.New("a DWARF debug file can only be written for an ELF binary: load the header of --format c instead")
	case elf.Type(m.Target.ByteOrder().Uint16(original[typeOffset:])) == elf.ET_REL:
		return errors.New("a DWARF debug file needs final addresses, and an unlinked object has none: link it first")
	}
	return nil
}

// Write writes the debug file for p, which was inferred from m, which was loaded from original.
// Whatever goes by a suggested name has a second entry or symbol under its plain one.
func Write(w io.Writer, p *ctype.Program, names *cname.Names, m *image.Image, original []byte) error {
	if err := refusal(m, original); err != nil {
		return err
	}
	machine, err := lift.For(m)
	if err != nil {
		return err
	}
	u := &unit{
		Names: names, image: m, machine: machine,
		encoder:   encoder{addressSize: m.Target.PointerSize, codes: map[string]uint64{}},
		registers: registerNumbers(m.Target.Arch),
		named:     map[*ctype.Type]typeID{}, derived: map[string]typeID{},
	}
	u.compile(p)
	return u.writeELF(w, original)
}

// unitName stands where debuggers show the name of a source file.
const unitName = "<retyper>"

// unit is the compilation unit as it is built.
type unit struct {
	*cname.Names
	encoder
	image     *image.Image
	machine   *ir.Machine
	registers map[string]register
	base      uint64 // the lowest address of code, from which location lists count
	locations []byte // .debug_loc
	lines     []byte // .debug_line
	symbols   []symbol

	types   []func() // write the entry of each type, by typeID
	named   map[*ctype.Type]typeID
	derived map[string]typeID
}

// routine is a function with the code that it is given: [Address, end).
type routine struct {
	*ctype.Function
	end uint64
}

// routines gives each function a range that is not empty and overlaps no other.
func (u *unit) routines(p *ctype.Program) (list []routine) {
	for _, f := range p.Functions {
		s := u.image.Section(f.Address)
		if !f.HasAddress || s == nil {
			continue
		}
		if n := len(list); n > 0 {
			if f.Address <= list[n-1].Address {
				continue
			}
			list[n-1].end = min(list[n-1].end, f.Address)
		}
		list = append(list, routine{f, f.Address + min(max(f.Size, 1), s.Addr+s.Size-f.Address)})
	}
	return list
}

func (u *unit) compile(p *ctype.Program) {
	const languageC99 = 0x0c
	routines := u.routines(p)
	attributes := []attribute{{dwarf.AttrName, unitName}, {dwarf.AttrProducer, "Retyper"}, {dwarf.AttrLanguage, uint64(languageC99)}}
	if len(routines) > 0 {
		u.base = routines[0].Address
		attributes = append(attributes, attribute{dwarf.AttrLowpc, address(u.base)},
			attribute{dwarf.AttrHighpc, routines[len(routines)-1].end - u.base})
	}
	if u.lines = u.lineTable(routines); u.lines != nil {
		attributes = append(attributes, attribute{dwarf.AttrStmtList, sectionOffset(0)})
	}
	u.begin()
	u.open(dwarf.TagCompileUnit, attributes...)
	for _, r := range routines {
		u.subprogram(r)
	}
	for _, g := range p.Globals {
		if g.HasAddress && u.image.Section(g.Address) != nil {
			u.global(g, u.Global(g))
			if u.Suggestion(g.Suggested) != nil {
				u.global(g, cname.Identifier(g.Name))
			}
		}
	}
	for _, t := range cname.Reachable(p) {
		if t.IsRecord() || t.Kind == ctype.Enum || t.Kind == ctype.Typedef {
			u.typeOf(t)
		}
		if t.IsRecord() && u.Suggestion(t.Suggested) != nil {
			u.later(func() { u.record(t, cname.Identifier(t.Name)) })
		}
	}
	offsets := make([]int, 0, len(u.types))
	for i := 0; i < len(u.types); i++ { // an entry may ask for more
		offsets = append(offsets, len(u.info))
		u.types[i]()
	}
	u.close()
	u.finish(offsets)
}

func (u *unit) subprogram(r routine) {
	name, signature := u.Function(r.Function), u.Legal(r.Type, nil)
	u.symbols = append(u.symbols, symbol{name, elf.STT_FUNC, u.entryOf(r), r.end - r.Address})
	if u.Suggestion(r.Suggested) != nil {
		u.symbols = append(u.symbols, symbol{cname.Identifier(r.Name), elf.STT_FUNC, u.entryOf(r), r.end - r.Address})
	}
	u.open(dwarf.TagSubprogram, attribute{dwarf.AttrName, name},
		attribute{dwarf.AttrExternal, true}, attribute{dwarf.AttrPrototyped, true}, attribute{dwarf.AttrNoreturn, r.NoReturn},
		attribute{dwarf.AttrType, u.typeOf(signature.Elem)},
		attribute{dwarf.AttrLowpc, address(r.Address)}, attribute{dwarf.AttrHighpc, r.end - r.Address},
		attribute{dwarf.AttrFrameBase, expression{opCallFrameCFA}})
	code := &body{unit: u, routine: r}
	for i, name := range u.Params(signature) {
		param := signature.Params[i]
		u.leaf(dwarf.TagFormalParameter, attribute{dwarf.AttrName, name}, attribute{dwarf.AttrType, u.typeOf(param.Type)},
			attribute{dwarf.AttrLocation, code.locate(param)})
	}
	if signature.Variadic {
		u.leaf(dwarf.TagUnspecifiedParameters)
	}
	for i, name := range u.Locals(r.Function) {
		// The frame base is the stack pointer before the call, so above the return address.
		local := r.Locals[i]
		u.leaf(dwarf.TagVariable, attribute{dwarf.AttrName, name}, attribute{dwarf.AttrType, u.objectType(local.Type)},
			attribute{dwarf.AttrLocation, inFrame(local.Offset - int64(u.machine.ReturnAddress))})
	}
	u.close()
}

// entryOf is the address of a function as symbols and lifters want it: odd for Thumb code.
func (u *unit) entryOf(r routine) uint64 {
	if r.Thumb {
		return r.Address | 1
	}
	return r.Address
}

func (u *unit) global(g *ctype.Global, name string) {
	t := u.objectType(g.Type)
	if g.Const {
		t = u.modified(dwarf.TagConstType, t)
	}
	u.symbols = append(u.symbols, symbol{name, elf.STT_OBJECT, g.Address, uint64(max(g.Type.Size, 0))})
	u.leaf(dwarf.TagVariable, attribute{dwarf.AttrName, name}, attribute{dwarf.AttrExternal, true}, attribute{dwarf.AttrType, t},
		attribute{dwarf.AttrLocation, expression(u.appendAddress([]byte{opAddr}, g.Address))})
}
