package gtirb

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// Table is the name and type of a standard table whose top level is a container.
type Table struct{ Name, Type string }

// Mapping is a Table whose keys and values decode to K and V.
type Mapping[K comparable, V any] Table

// The tables that Retyper uses.
var (
	BinaryType      = Table{"binaryType", "sequence<string>"}
	PEImports       = Table{"peImportEntries", "sequence<tuple<uint64_t,int64_t,string,string>>"} // slot, ordinal, name, library
	PEExports       = Table{"peExportedSymbols", "sequence<UUID>"}
	PEDirectories   = Table{"peDataDirectories", "sequence<tuple<string,uint64_t,uint64_t>>"}
	FunctionEntries = Mapping[UUID, List]{"functionEntries", "mapping<UUID,set<UUID>>"}
	FunctionBlocks  = Mapping[UUID, List]{"functionBlocks", "mapping<UUID,set<UUID>>"}
	FunctionNames   = Mapping[UUID, UUID]{"functionNames", "mapping<UUID,UUID>"}
	Forwarding      = Mapping[UUID, UUID]{"symbolForwarding", "mapping<UUID,UUID>"}
	ExpressionSizes = Mapping[Offset, uint64]{"symbolicExpressionSizes", "mapping<Offset,uint64_t>"}
	// SectionProperties holds an ELF section's type and flags.
	SectionProperties = Mapping[UUID, List]{"sectionProperties", "mapping<UUID,tuple<uint64_t,uint64_t>>"}
	// SymbolInfo holds an ELF symbol's size, type, binding, visibility and section.
	SymbolInfo = Mapping[UUID, List]{"elfSymbolInfo", "mapping<UUID,tuple<uint64_t,string,string,string,uint64_t>>"}
	// SymbolTables lists the ELF tables that a symbol is in.
	SymbolTables = Mapping[UUID, List]{"elfSymbolTabIdxInfo", "mapping<UUID,sequence<tuple<string,uint64_t>>>"}
	Comments     = Mapping[Offset, string]{"comments", "mapping<Offset,string>"}
	DataTypes    = Mapping[UUID, string]{"types", "mapping<UUID,string>"}
	Prototypes   = Mapping[UUID, UUID]{"prototypeTable", "mapping<UUID,UUID>"}
	TypeNames    = Mapping[UUID, string]{"typeNameTable", "mapping<UUID,string>"}
	Types        = Mapping[UUID, Variant]{"typeTable", "mapping<UUID,variant<uint64_t,tuple<uint8_t>,tuple<int8_t,uint64_t>," +
		"uint64_t,uint64_t,tuple<UUID,sequence<UUID>>,UUID,tuple<UUID,uint64_t>," +
		"tuple<uint64_t,sequence<tuple<uint64_t,UUID>>>,tuple<uint8_t>,UUID>>"}
)

// The alternatives of an entry of Types. Sizes and offsets are bytes.
const (
	UnknownType  = iota // size
	BoolType            // {0}
	IntType             // {1 if signed, size}
	CharType            // size
	FloatType           // size
	FunctionType        // {result, parameters}
	PointerType         // pointee
	ArrayType           // {element, count}
	StructType          // {size, fields {offset, type}}
	VoidType            // {0}
	AliasType           // target
)

// Reader decodes the tables of a module. One that is absent or cannot be read is empty.
type Reader struct {
	*Module
	Problems []error // one for each table that could not be read
}

// Read returns the items of the table.
func (t Table) Read(r *Reader) List {
	data, ok := r.Tables[t.Name]
	if !ok {
		return nil
	}
	if data.Type != t.Type {
		r.Problems = append(r.Problems, fmt.Errorf("the GTIRB table %s does not have its standard type", t.Name))
		return nil
	}
	value, err := data.Decode()
	if err != nil {
		r.Problems = append(r.Problems, fmt.Errorf("the GTIRB table %s is damaged: %w", t.Name, err))
		return nil
	}
	return value.(List)
}

// Write puts the table among tables.
func (t Table) Write(tables map[string]AuxData, items List) { tables[t.Name] = Encode(t.Type, items) }

// Read returns the entries of the table, in a map that is never nil.
func (t Mapping[K, V]) Read(r *Reader) map[K]V {
	items := Table(t).Read(r)
	entries := make(map[K]V, len(items))
	for _, item := range items {
		entries[item.(List)[0].(K)] = item.(List)[1].(V)
	}
	return entries
}

// Write puts the table among tables, with its entries in a fixed order.
func (t Mapping[K, V]) Write(tables map[string]AuxData, entries map[K]V) {
	items := make(List, 0, len(entries))
	for _, key := range SortedKeys(entries) {
		items = append(items, List{key, entries[key]})
	}
	Table(t).Write(tables, items)
}

// SortedKeys returns the keys of a table, which are UUIDs or Offsets, in order.
func SortedKeys[K comparable, V any](entries map[K]V) []K {
	offset := func(key any) Offset {
		if id, ok := key.(UUID); ok {
			return Offset{Element: id}
		}
		return key.(Offset)
	}
	return slices.SortedFunc(maps.Keys(entries), func(a, b K) int {
		x, y := offset(a), offset(b)
		return cmp.Or(bytes.Compare(x.Element[:], y.Element[:]), cmp.Compare(x.Displacement, y.Displacement))
	})
}

// Function is one entry point of a function of a module.
type Function struct {
	UUID   UUID
	Entry  Placed
	Symbol UUID // its name; may be none
}

// Functions lists the entry points of the functions, by address.
func (r *Reader) Functions(blocks map[UUID]Placed) []Function {
	var functions []Function
	entries, names := FunctionEntries.Read(r), FunctionNames.Read(r)
	for _, id := range SortedKeys(entries) {
		for _, entry := range entries[id] {
			if block := blocks[entry.(UUID)]; block.Code {
				functions = append(functions, Function{id, block, names[id]})
			}
		}
	}
	slices.SortStableFunc(functions, func(a, b Function) int { return cmp.Compare(a.Entry.Address, b.Entry.Address) })
	return functions
}
