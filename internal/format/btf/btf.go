// Package btf reads the BPF Type Format, in which Linux describes the functions and types of its
// kernel and modules. It has no addresses. Read is the way in.
package btf

import (
	"bytes"
	"errors"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

// Section is where an ELF file keeps its BTF.
const Section = ".BTF"

const magic = "\x9f\xeb\x01"

// Is reports whether data is bare BTF, as in /sys/kernel/btf.
func Is(data []byte) bool { return bytes.HasPrefix(data, []byte(magic)) }

// The kinds of record.
const (
	kindInt = iota + 1
	kindPointer
	kindArray
	kindStruct
	kindUnion
	kindEnum
	kindForward
	kindTypedef
	kindVolatile
	kindConst
	kindRestrict
	kindFunction
	kindPrototype
	kindVariable
	kindSection
	kindFloat
	kindDeclarationTag
	kindTypeTag
	kindEnum64
)

// tails gives the bytes that follow the head of a record: once, and for each of its items.
var tails = [kindEnum64 + 1]struct{ fixed, each uint64 }{
	kindInt: {4, 0}, kindArray: {12, 0}, kindStruct: {0, 12}, kindUnion: {0, 12}, kindEnum: {0, 8}, kindPrototype: {0, 8},
	kindVariable: {4, 0}, kindSection: {0, 12}, kindDeclarationTag: {4, 0}, kindEnum64: {0, 12},
}

type record struct {
	kind, name uint64
	operand    uint64 // a size, or the number of a type
	flag       bool
	tail       debuginfo.Cursor
}

// table is the records and strings of a kernel, and then those of one module.
type table struct {
	records []record // from number 1
	strings [2]debuginfo.Cursor
}

func split(data debuginfo.Cursor) (types, strings debuginfo.Cursor) {
	body := data.From(data.At(4, 4))
	types, strings = body.Span(data.At(8, 4), data.At(12, 4)), body.Span(data.At(16, 4), data.At(20, 4))
	return types, strings
}

// IsSplit reports whether data is a module's BTF, which continues its kernel's. Only a kernel's
// strings begin with the empty one.
func IsSplit(data []byte) bool {
	_, strings := split(data)
	return len(strings) == 0 || strings[0] != 0
}

func (t *table) add(data debuginfo.Cursor, part int) {
	types, strings := split(data)
	if !Is(data) || uint64(len(types)) != data.At(12, 4) || uint64(len(strings)) != data.At(20, 4) {
		debuginfo.Fail("its BTF is truncated or damaged")
	}
	t.strings[part] = strings
	for len(types) > 0 {
		name, info, operand := types.U32(), types.U32(), types.U32()
		r := record{kind: info >> 24 & 0x1f, name: name, operand: operand, flag: info>>31 != 0}
		if r.kind < kindInt || r.kind > kindEnum64 {
			debuginfo.Fail("its BTF has a record of the unknown kind %d", r.kind)
		}
		r.tail = types.Take(tails[r.kind].fixed + tails[r.kind].each*(info&0xffff))
		t.records = append(t.records, r)
	}
}

func (t *table) text(offset uint64) []byte {
	if size := uint64(len(t.strings[0])); offset >= size {
		return t.strings[1].TextAt(offset - size)
	}
	return t.strings[0].TextAt(offset)
}

// PointerSize returns the size of a long, which is how BTF tells that of a pointer, or 0.
func PointerSize(data []byte) (size int, err error) {
	defer debuginfo.Catch(&err)
	var t table
	t.add(data, 0)
	for _, r := range t.records {
		if r.kind != kindInt || r.operand != 4 && r.operand != 8 {
			continue
		}
		switch string(t.text(r.name)) {
		case "long", "long int", "unsigned long", "long unsigned int":
			return int(r.operand), nil
		}
	}
	return 0, nil
}

// Read returns the declarations of a kernel's BTF. If a module's is given too, it returns the module's,
// with the kernel's functions as imports and all of its types.
func Read(kernel, module []byte, target ctype.Target) (file *debuginfo.File, err error) {
	defer debuginfo.Catch(&err)
	if Is(kernel) && IsSplit(kernel) || kernel == nil {
		return nil, errors.New("a module's BTF continues that of its kernel: name the kernel's file first")
	}
	r := &reader{Types: debuginfo.NewTypes(target, &debuginfo.Budget{})}
	r.Allow(len(kernel) + len(module))
	r.add(kernel, 0)
	firstOwn := 0
	if module != nil {
		firstOwn = len(r.records)
		r.add(module, 1)
	}
	r.converted = make([]debuginfo.Use, len(r.records))
	p := &ctype.Program{Target: target}
	for i, record := range r.records {
		switch {
		case record.kind == kindFunction && i < firstOwn:
			p.Imports = append(p.Imports, r.function(record))
		case record.kind == kindFunction:
			p.Functions = append(p.Functions, r.function(record))
		case record.kind == kindVariable:
			if use := r.use(record.operand); use.Type.Size > 0 {
				p.Globals = append(p.Globals, r.Global(r.name(record.name), use))
			}
		case record.name != 0 || record.kind == kindEnum:
			if t := r.use(uint64(i + 1)).Type; t.Name != "" || t.Kind == ctype.Enum {
				p.Types = append(p.Types, t)
			}
		}
	}
	r.fillRecords()
	return &debuginfo.File{Program: p}, nil
}
