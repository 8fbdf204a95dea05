package gtirb

import (
	"crypto/sha256"
	"fmt"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/gtirb"
	"github.com/retyper/retyper/internal/image"
)

var (
	isas    = map[string]gtirb.ISA{"x86-64": gtirb.X64, "x86-32": gtirb.IA32, "arm64": gtirb.ARM64, "arm": gtirb.ARM, "mips": gtirb.MIPS32}
	formats = map[string]gtirb.FileFormat{"elf": gtirb.ELF, "pe": gtirb.PE, "macho": gtirb.MachO, "raw": gtirb.Raw}
)

// builder makes a module of an image. Each section is one interval.
type builder struct {
	gtirb.Module
	image     *image.Image
	intervals map[*image.Section]*gtirb.Interval
	symbolAt  map[uint64]gtirb.UUID // with bit 0 set for Thumb code
	info      map[gtirb.UUID]gtirb.List
	exported  gtirb.List
}

// newIR describes a plain binary: its sections, a block and a symbol for each function and
// global, and its relocated words. A function is one block, not basic blocks.
func newIR(p *ctype.Program, o Options) []byte {
	m, sum := o.Image, sha256.Sum256(o.Input)
	seed := gtirb.UUID(sum[:16])
	b := &builder{image: m, intervals: map[*image.Section]*gtirb.Interval{}, symbolAt: map[uint64]gtirb.UUID{},
		info: map[gtirb.UUID]gtirb.List{}, Module: gtirb.Module{UUID: derive(seed, "module"), Name: text(o.Source),
			Format: formats[m.Format], ISA: isas[m.Target.Arch], BigEndian: m.Target.BigEndian, Tables: map[string]gtirb.AuxData{}}}
	b.addSections()
	b.addFunctions(p.Functions)
	for _, g := range p.Globals {
		b.define(g.Name, g.Address, gtirb.Block{Size: uint64(g.Type.Size)})
	}
	b.addExpressions()
	kind := "EXEC"
	if m.Relocatable {
		kind = "DYN"
	}
	gtirb.BinaryType.Write(b.Tables, gtirb.List{kind})
	switch b.Format {
	case gtirb.ELF:
		gtirb.SymbolInfo.Write(b.Tables, b.info)
	case gtirb.PE:
		gtirb.PEExports.Write(b.Tables, b.exported)
	}
	return gtirb.Marshal(derive(seed, "file"), &b.Module)
}

// text makes a name fit for a protocol buffer, whose readers refuse bytes that are not UTF-8.
func text(name string) string { return strings.ToValidUTF8(name, "\uFFFD") }

func (b *builder) addSections() {
	for i := range b.image.Sections {
		s, flags := &b.image.Sections[i], gtirb.Readable|gtirb.Loaded
		switch s.Kind {
		case image.Code, image.Stubs:
			flags |= gtirb.Executable
		case image.Data, image.Slots:
			flags |= gtirb.Writable
		}
		if len(s.Data) > 0 {
			flags |= gtirb.Initialized
		}
		intervals := []gtirb.Interval{{UUID: derive(b.UUID, "interval", i), HasAddress: true, Address: s.Addr, Size: s.Size, Contents: s.Data}}
		b.Sections = append(b.Sections, gtirb.Section{UUID: derive(b.UUID, "section", i), Name: text(s.Name), Flags: flags, Intervals: intervals})
		b.intervals[s] = &intervals[0]
	}
}

func (b *builder) addSymbol(s gtirb.Symbol) gtirb.UUID {
	s.UUID, s.Name = derive(b.UUID, "symbol", len(b.Symbols)), text(s.Name)
	b.Symbols = append(b.Symbols, s)
	return s.UUID
}

// define adds a block and its symbol. It returns none if addr is not mapped.
func (b *builder) define(name string, addr uint64, block gtirb.Block) (blockID, symbol gtirb.UUID) {
	in := b.intervals[b.image.Section(addr)]
	if in == nil {
		return blockID, symbol
	}
	block.UUID, block.Offset = derive(b.UUID, "block", len(b.Symbols)), addr-in.Address
	block.Size = min(block.Size, in.Size-block.Offset)
	in.Blocks = append(in.Blocks, block)
	symbol = b.addSymbol(gtirb.Symbol{Name: name, Referent: block.UUID})
	if block.Thumb {
		addr |= 1
	}
	kind, binding := "OBJECT", "LOCAL"
	if block.Code {
		kind = "FUNC"
	}
	symbols := b.image.Symbols
	if i := sort.Search(len(symbols), func(i int) bool { return symbols[i].Addr >= addr }); i < len(symbols) && symbols[i].Addr == addr && symbols[i].Exported {
		binding, b.exported = "GLOBAL", append(b.exported, symbol)
	}
	b.symbolAt[addr], b.info[symbol] = symbol, gtirb.List{block.Size, kind, binding, "DEFAULT", uint64(0)}
	if block.Code && addr == b.image.Entry && addr != 0 {
		b.Entry = block.UUID
	}
	return block.UUID, symbol
}

func (b *builder) addFunctions(functions []*ctype.Function) {
	blocks, names := map[gtirb.UUID]gtirb.List{}, map[gtirb.UUID]gtirb.UUID{}
	for _, f := range functions {
		if block, symbol := b.define(f.Name, f.Address, gtirb.Block{Size: f.Size, Code: true, Thumb: f.Thumb}); block != (gtirb.UUID{}) {
			id := derive(b.UUID, "function", f.Address)
			blocks[id], names[id] = gtirb.List{block}, symbol
		}
	}
	gtirb.FunctionEntries.Write(b.Tables, blocks)
	gtirb.FunctionBlocks.Write(b.Tables, blocks)
	gtirb.FunctionNames.Write(b.Tables, names)
}

func (b *builder) addExpressions() {
	sizes := map[gtirb.Offset]uint64{}
	add := func(place uint64, symbol gtirb.UUID, addend int64) {
		if s := b.image.Section(place); s.Kind != image.Extern {
			in := b.intervals[s]
			in.Expressions = append(in.Expressions, gtirb.Expression{Offset: place - in.Address, Symbol: symbol, Addend: addend})
			sizes[gtirb.Offset{Element: in.UUID, Displacement: place - in.Address}] = uint64(b.image.Target.PointerSize)
		}
	}
	imported := map[string]gtirb.UUID{}
	for _, i := range b.image.Imports {
		if imported[i.Name] == (gtirb.UUID{}) {
			proxy := derive(b.UUID, "proxy", len(b.Proxies))
			b.Proxies, imported[i.Name] = append(b.Proxies, proxy), b.addSymbol(gtirb.Symbol{Name: i.Name, Referent: proxy})
		}
		add(i.Slot, imported[i.Name], i.Addend)
	}
	for _, p := range b.image.Pointers {
		if b.symbolAt[p.Target] == (gtirb.UUID{}) {
			b.symbolAt[p.Target] = b.addSymbol(gtirb.Symbol{Name: fmt.Sprintf(".L_%x", p.Target), HasValue: true, Value: p.Target})
		}
		add(p.Addr, b.symbolAt[p.Target], 0)
	}
	gtirb.ExpressionSizes.Write(b.Tables, sizes)
}
