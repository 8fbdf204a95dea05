// Package pdb reads the functions, variables and types of a Microsoft program database. Read is the way in.
//
// A PDB lists typedefs, but its prototypes and members name the types behind them.
package pdb

import (
	"encoding/binary"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

type reader struct {
	*debuginfo.Types
	typeTable
	ids      []record // the IPI stream
	sections []uint64 // the address of each, less the image base

	procedures []*procedure
	variables  []symbol
	typedefs   []symbol
	mangled    map[uint64][]string // the C++ names of each address
}

// Read returns the declarations of a PDB. Its addresses count from the image base.
func Read(data []byte) (file *debuginfo.File, err error) {
	defer debuginfo.Catch(&err)
	all := readStreams(data)
	dbi := all.at(streamDBI)
	const headerSize, ageAt, symbolsAt, sizesAt, editSizeAt, machineAt = 64, 8, 20, 24, 52, 58
	if len(dbi) < headerSize {
		debuginfo.Fail("the PDB lists no modules: it is a compiler's, and not that of a linked file")
	}
	target := debuginfo.Target(debuginfo.PEArch(dbi.At(machineAt, 2)), "windows")
	r := &reader{Types: debuginfo.NewTypes(target, &debuginfo.Budget{}), mangled: map[uint64][]string{}}
	r.Allow(len(data))
	r.readTypeTable(all.at(streamTPI))
	r.ids = r.typeRecords(all.at(streamIPI))

	sizes, body := dbi.From(sizesAt), dbi.From(headerSize)
	modules := body.Take(sizes.U32())
	// Next come contributions, the section map, source files, type servers, and edit and continue.
	body.Take(sizes.U32() + sizes.U32() + sizes.U32() + sizes.U32() + dbi.At(editSizeAt, 4))
	// What is left numbers the optional streams.
	isRearranged := len(all.at(body.At(8, 2))) > 0
	for headers := all.at(body.At(10, 2)); len(headers) > 0; {
		r.sections = append(r.sections, headers.Take(40).At(12, 4))
	}
	for len(modules) > 0 {
		head := modules.Take(64)
		_, _ = modules.Text(), modules.Text() // the object and its archive
		modules.Take(uint64(len(modules) % 4))
		r.readSymbols(all.at(head.At(34, 2)).Span(0, head.At(36, 4)).From(4))
	}
	r.readSymbols(all.at(dbi.At(symbolsAt, 2)))

	// The binary has the age of the DBI stream. Tools that add to a PDB raise only the other one.
	guid := slices.Clone(all.at(streamInfo).Span(12, 16))
	file = &debuginfo.File{Program: &ctype.Program{Target: target}, Relative: true,
		BuildID: binary.LittleEndian.AppendUint32(guid, uint32(dbi.At(ageAt, 4)))}
	hasAddresses := !isRearranged && len(r.sections) > 0
	if !hasAddresses {
		file.Program.Warnings = []ctype.Warning{{Message: "the image was rearranged after linking, so declarations apply only by name"}}
	}
	r.addTypes(file.Program)
	r.addFunctions(file, hasAddresses)
	r.addVariables(file.Program, hasAddresses)
	r.fillRecords()
	return file, nil
}

func (r *reader) addTypes(p *ctype.Program) {
	listed := map[*ctype.Type]bool{}
	for _, s := range r.typedefs {
		use := r.use(s.index)
		t := use.Type
		if t.Name != s.name {
			t = r.Typedef(s.name, use)
		}
		if t.Name != "" && !listed[t] {
			p.Types, listed[t] = append(p.Types, t), true
		}
	}
}

// addFunctions gives no address to functions of different types that the linker folded into one.
func (r *reader) addFunctions(file *debuginfo.File, hasAddresses bool) {
	first, isFolded := map[uint64]*procedure{}, map[uint64]bool{}
	for _, p := range r.procedures {
		if first[p.address] == nil {
			first[p.address] = p
		}
		isFolded[p.address] = isFolded[p.address] || first[p.address].index != p.index
	}
	skipped := 0
	for _, p := range r.procedures {
		if kind := r.recordAt(p.index).kind; kind != lfProcedure && kind != lfMemberFunction {
			continue
		}
		t, isWhole := r.signature(p.index, p.parameters())
		if !isWhole || debuginfo.HasUnknownSize(t) {
			skipped++
			continue
		}
		f := &ctype.Function{Name: r.linkerName(p.symbol), Type: t, Convention: t.Convention, NoReturn: p.noReturn}
		if hasAddresses && !isFolded[p.address] && first[p.address] == p {
			f.Address, f.HasAddress = p.address, true
		}
		file.Program.Functions = append(file.Program.Functions, f)
	}
	file.Warn(skipped, "functions that pass a class in a way that C cannot declare")
}

func (r *reader) addVariables(p *ctype.Program, hasAddresses bool) {
	seen := map[uint64]bool{}
	for _, s := range r.variables {
		use := r.use(s.index)
		if u := use.Type.Underlying(); seen[s.address] || u.Size == 0 && u.Kind != ctype.Array {
			continue
		}
		g := r.Global(r.linkerName(s), use)
		if hasAddresses {
			g.Address, g.HasAddress = s.address, true
		}
		p.Globals, seen[s.address] = append(p.Globals, g), true
	}
}

// linkerName is the name under which a symbol is exported: in C++, the mangled one.
func (r *reader) linkerName(s symbol) string {
	if names := r.mangled[s.address]; len(names) == 1 {
		return names[0]
	}
	return s.name
}
