package gather

import (
	"slices"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
)

// search is a comparison of a variable with each number in a table.
//
//	for (i = 0; i < n; i++) if (table[i].value == state) return table[i].name;
type search struct {
	variable, table flow.Value // the table is an address or a parameter
	column          int64      // the offset of the numbers from the table
	size            uint8
	at              uint64
}

// findSearches lists the searches of a function.
func (f *function) findSearches() (list []search) {
	const most = 8
	for i := range f.Nodes {
		n := &f.Nodes[i]
		if n.Op != ir.Compare || n.Attr&(flow.Immediate|ir.Float) != 0 || len(list) == most {
			continue
		}
		for _, pair := range [...][2]flow.Value{{n.A, n.B}, {n.B, n.A}} {
			load, variable := &f.Nodes[f.origin(pair[0])], f.origin(pair[1])
			if op := f.Nodes[variable].Op; load.Op != ir.Load || op != flow.Entry && op != ir.Load {
				continue
			}
			steps := load.B != flow.Undefined || f.Nodes[f.origin(load.A)].Op != flow.Entry && !f.isAddress(&f.Nodes[f.origin(load.A)])
			if !steps {
				continue
			} else if table, column := f.rootOf(load); table != flow.Undefined {
				list = append(list, search{variable, table, column, load.Size, f.addressOf(flow.Value(i))})
			}
		}
	}
	return list
}

// readSearches finds the variables that a function, or one that it calls, looks up in a table of names.
func (f *function) readSearches() {
	read := func(variable, table flow.Value, s search, at uint64) {
		if addr, ok := f.Constant(table); ok && f.work > 0 {
			f.addEnum(variable, f.p.numberedKeys(f.p.Wrap(addr), s), clue.ByTable, at)
		}
	}
	for _, s := range f.p.searches[f.Index] {
		read(s.variable, s.table, s, s.at)
	}
	for i := range f.Calls {
		c := &f.Calls[i]
		if c.Callee == nil || c.Callee.Imported {
			continue
		}
		argument := func(parameter flow.Value) flow.Value {
			if i := slices.IndexFunc(c.Callee.Params, func(p flow.Param) bool { return p.Value == parameter }); i >= 0 && i < len(c.Passed) {
				return c.Passed[i].Value
			}
			return flow.Undefined
		}
		for _, s := range f.p.searches[c.Callee.Index] {
			read(argument(s.variable), argument(s.table), s, f.addressOf(c.Node))
		}
	}
}

// numberedKeys reads a table of records that pair a number with its name.
func (p *program) numberedKeys(start uint64, s search) []clue.Case {
	word := uint64(p.Machine.PointerSize)
	first, _ := slices.BinarySearch(p.keys, start)
	if first+fewestRows > len(p.keys) || p.keys[first]-start >= widestRow*word {
		return nil
	}
	// A row may have several strings. Then the first stride that gives distinct numbers is that of the rows.
	for _, next := range p.keys[first+1 : first+fewestRows] {
		stride := next - p.keys[first]
		if stride > widestRow*word || stride <= p.keys[first]-start {
			continue
		}
		texts, end := map[int64]string{}, p.nextReference(start+2*stride-1)
		column := uint64((s.column%int64(stride) + int64(stride)) % int64(stride))
		for row := start; row < end && len(texts) < mostCases && row < start+2*mostCases*stride; row += stride {
			target, _ := p.pointerAt(row + p.keys[first] - start)
			number, ok := p.Image.Uint(row+column, int(min(s.size, 8)))
			if _, isPointer := p.pointerAt(row + column); p.textAt(target) == "" || isPointer || !ok {
				break
			}
			if value := signExtend(number, max(s.size, 4)); texts[value] == "" { // the first name of a number is the one found
				texts[value] = p.textAt(target)
			}
		}
		if cases := casesOf(texts); cases != nil {
			return cases
		}
	}
	return nil
}
