package platform

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
)

const pythonPack = "python"

// pythonMethods names each way to call a method, by the flags of its PyMethodDef. The pack declares a function for each.
var pythonMethods = map[uint64]string{
	0x01:  "varargs",
	0x03:  "keywords",
	0x04:  "noargs",
	0x08:  "o",
	0x80:  "fastcall",
	0x82:  "fastcall_keywords",
	0x282: "defining_class",
}

// bindingFlags are METH_CLASS, METH_STATIC and METH_COEXIST, which change no prototype.
const bindingFlags = 0x70

// pythonRow is a PyMethodDef:
//
//	{ "count", count, METH_O, "Count the set bits." }
type pythonRow struct {
	function *model.Function
	kind     string // one of pythonMethods
}

func readPythonRow(p *model.Program, addr uint64) (row pythonRow, ok bool) {
	m, word := p.Image, uint64(p.Machine.PointerSize)
	function, hasFunction := m.PointerAt(addr + word)
	if !hasFunction && m.ImportAt(addr+word) == nil {
		return row, false
	}
	flags, _ := m.Uint(addr+2*word, 4)
	row.kind = pythonMethods[flags&^bindingFlags]
	_, hasDoc := m.PointerAt(addr + 3*word)
	if row.kind == "" || !hasDoc && !isNull(p, addr+3*word) || !pointsToText(p, addr) {
		return row, false
	}
	if hasFunction {
		row.function = p.FunctionAt(function)
	}
	return row, row.function != nil || !hasFunction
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
		prefix := "python_method_"
		if ofModule[table.Address] {
			prefix = "python_function_"
		}
		for _, row := range rows {
			if isUntyped(row.function) {
				declare(p, row.function, p.Profile.Function(prefix+row.kind))
			}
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
