package platform

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
)

const pythonPack = "python"

// pythonMethods names the pack's typedef for each way to call a method, by the flags of its PyMethodDef.
var pythonMethods = map[uint64]string{
	0x01:  "PyMethod_varargs",
	0x03:  "PyMethod_keywords",
	0x04:  "PyMethod_noargs",
	0x08:  "PyMethod_o",
	0x80:  "PyMethod_fastcall",
	0x82:  "PyMethod_fastcall_keywords",
	0x282: "PyMethod_defining_class",
}

// bindingFlags are METH_CLASS, METH_STATIC and METH_COEXIST, which change no prototype.
const bindingFlags = 0x70

// pythonRow is a PyMethodDef:
//
//	{ "count", count, METH_O, "Count the set bits." }
type pythonRow struct {
	function *model.Function
	t        *ctype.Type
}

func readPythonRow(p *model.Program, addr uint64) (row pythonRow, ok bool) {
	m, word := p.Image, uint64(p.Machine.PointerSize)
	function, hasFunction := m.PointerAt(addr + word)
	if !hasFunction && m.ImportAt(addr+word) == nil {
		return row, false
	}
	flags, _ := m.Uint(addr+2*word, 4)
	typedef := pythonMethods[flags&^bindingFlags]
	_, hasDoc := m.PointerAt(addr + 3*word)
	if typedef == "" || !hasDoc && !isNull(p, addr+3*word) || !pointsToText(p, addr) {
		return row, false
	}
	if t := p.Profile.Type(typedef); t != nil && t.Underlying().Kind == ctype.Func {
		row.t = t.Underlying()
	}
	if hasFunction {
		row.function = p.FunctionAt(function)
	}
	return row, row.t != nil && (row.function != nil || !hasFunction)
}

// findPythonTables types the methods of every PyMethodDef array in the data. The layout of a type
// object depends on Python's version, so the arrays are told by their contents.
func findPythonTables(p *model.Program) {
	element, ofModule := p.Profile.Type("PyMethodDef"), moduleTables(p)
	var rows []pythonRow
	eachTable(p, element, func(addr uint64) bool {
		row, ok := readPythonRow(p, addr)
		if ok {
			rows = append(rows, row)
		}
		return ok
	}, func(table *ctype.Global) {
		defer func() { rows = nil }()
		end := table.Address + uint64(table.Type.Size)
		if isNull(p, end) && isNull(p, end+uint64(p.Machine.PointerSize)) {
			table.Type = arrayOf(element, table.Type.Count+1)
		} else if !isExtension(p) { // a program that embeds Python has tables of its own too
			return
		}
		p.Recognised = append(p.Recognised, table)
		for _, row := range rows {
			if !ofModule[table.Address] {
				row.t = withAnySelf(p, row.t)
			}
			expect(row.function, row.t)
		}
	})
}

// isExtension reports whether the binary is a module for Python to import. Cython gives each function of one a row to itself.
func isExtension(p *model.Program) bool {
	return p.Import("PyModule_Create2") != nil && p.Image.Entry == 0 || p.Import("PyModuleDef_Init") != nil
}

// moduleTables finds the arrays that a PyModuleDef points to.
func moduleTables(p *model.Program) map[uint64]bool {
	tables, def := map[uint64]bool{}, p.Profile.Type("PyModuleDef")
	if def == nil {
		return tables
	}
	offsets := map[string]uint64{}
	for _, field := range def.Underlying().Fields {
		offsets[field.Name] = uint64(field.Offset)
	}
	for _, pointer := range p.Image.Pointers {
		start := pointer.Addr - offsets["m_methods"]
		if isNull(p, start+offsets["m_name"]-uint64(p.Machine.PointerSize)) && pointsToText(p, start+offsets["m_name"]) {
			tables[pointer.Target] = true
		}
	}
	return tables
}

// withAnySelf leaves open what self points to: a method of a type takes that type's own struct.
func withAnySelf(p *model.Program, t *ctype.Type) *ctype.Type {
	open := *t
	open.Params = slices.Clone(t.Params)
	open.Params[0].Type = pointerTo(p, &ctype.Type{Kind: ctype.Void})
	return &open
}
