// Package gtirb writes a result as tables of a GTIRB file. Write is the only entry point.
// It stands apart from the codec, format/gtirb, because it needs package image, which imports that codec.
package gtirb

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"slices"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/gtirb"
	"github.com/retyper/retyper/internal/image"
)

// Options says what a result was made from.
type Options struct {
	Image  *image.Image
	Input  []byte // the binary, or a GTIRB file
	Source string // the input's file name
	Names  *cname.Names
}

// Write adds the types of p to the input, if that is GTIRB, or else to a new IR of the image.
// It replaces nothing that the input has, apart from comments of its own.
func Write(w io.Writer, p *ctype.Program, o Options) error {
	file := o.Input
	if !gtirb.Recognise(file) {
		file = newIR(p, o)
	}
	module, _, err := gtirb.Parse(file)
	if err != nil {
		return err
	}
	tables, err := annotate(module, p, o.Names)
	if err != nil {
		return err
	}
	if file, err = gtirb.Rewrite(file, tables); err != nil {
		return err
	}
	_, err = w.Write(file)
	return err
}

// derive makes a version 8 UUID from a hash, so that the output is the same on every run.
func derive(seed gtirb.UUID, label ...any) gtirb.UUID {
	sum := sha256.Sum256(fmt.Appendln(seed[:], label...))
	sum[6], sum[8] = sum[6]&0x0f|0x80, sum[8]&0x3f|0x80
	return gtirb.UUID(sum[:16])
}

const commentMark = "retyper: "

// annotate returns the tables that hold types, with p added to what they had.
func annotate(m *gtirb.Module, p *ctype.Program, names *cname.Names) (map[string]gtirb.AuxData, error) {
	r, placed := &gtirb.Reader{Module: m}, m.Blocks()
	types, prototypes := newTypeTable(r, names), gtirb.Prototypes.Read(r)
	comments, dataTypes := gtirb.Comments.Read(r), gtirb.DataTypes.Read(r)
	if len(r.Problems) > 0 {
		return nil, fmt.Errorf("cannot add to the input: %w", r.Problems[0])
	}
	functions := map[uint64]gtirb.UUID{}
	for _, f := range r.Functions(placed) {
		functions[f.Entry.Address] = f.UUID
	}
	blocks := slices.SortedFunc(maps.Values(placed), func(a, b gtirb.Placed) int {
		return cmp.Or(cmp.Compare(a.Address, b.Address), cmp.Compare(a.Size, b.Size), slices.Compare(a.UUID[:], b.UUID[:]))
	})
	blockAt := func(addr uint64) (gtirb.Placed, bool) {
		i := sort.Search(len(blocks), func(i int) bool { return blocks[i].Address > addr }) - 1
		if i < 0 || addr-blocks[i].Address >= blocks[i].Size {
			return gtirb.Placed{}, false
		}
		return blocks[i], true
	}
	comment := func(addr uint64, text string) {
		if b, ok := blockAt(addr); ok {
			at := gtirb.Offset{Element: b.UUID, Displacement: addr - b.Address}
			comments[at] = withComment(comments[at], text)
		}
	}
	for _, f := range p.Functions {
		if id, ok := functions[f.Address]; ok && prototypes[id] == (gtirb.UUID{}) {
			prototypes[id] = types.add(f.Type)
		}
		comment(f.Address, names.Prototype(f))
	}
	for _, g := range p.Globals {
		types.add(g.Type)
		// A disassembler may cut a struct into several blocks, none of which has its type.
		if b, ok := blockAt(g.Address); !ok || b.Code || b.Address != g.Address || b.Size < uint64(g.Type.Size) {
			comment(g.Address, names.Declare(g.Type, names.Global(g)))
		} else if dataTypes[b.UUID] == "" {
			dataTypes[b.UUID] = names.Declare(g.Type, "")
		}
	}
	tables := map[string]gtirb.AuxData{}
	types.write(tables)
	gtirb.Prototypes.Write(tables, prototypes)
	gtirb.Comments.Write(tables, comments)
	gtirb.DataTypes.Write(tables, dataTypes)
	return tables, nil
}

// withComment puts text on the last line of a comment, in place of that of an earlier run.
func withComment(old, text string) string {
	if last := strings.LastIndexByte(old, '\n') + 1; strings.HasPrefix(old[last:], commentMark) {
		old = old[:last]
	} else if old != "" {
		old += "\n"
	}
	return old + commentMark + text
}
