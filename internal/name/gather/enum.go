package gather

import (
	"maps"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// enumeratorName returns the identifier that a string gives a number, or "" if it is a sentence or a format.
func enumeratorName(text string) string {
	const mostWords = 4
	if words.IsIdentifier(text) {
		return text
	}
	parts := words.Split(text)
	name := words.Join(parts)
	if strings.ContainsAny(text, "%\n=/") || len(parts) > mostWords || !words.IsIdentifier(name) {
		return ""
	}
	return name
}

// casesOf turns the strings of some numbers into cases. A string that several numbers share is a
// default, such as "unknown". It returns nil unless most of the other strings are names.
func casesOf(texts map[int64]string) (cases []clue.Case) {
	uses, own := map[string]int{}, 0
	for _, text := range texts {
		uses[text]++
	}
	for _, number := range slices.Sorted(maps.Keys(texts)) {
		if text := texts[number]; uses[text] == 1 && number != noCase {
			if own++; enumeratorName(text) != "" {
				cases = append(cases, clue.Case{Value: number, Name: enumeratorName(text)})
			}
		}
	}
	if len(cases) < fewestCases || 3*len(cases) < 2*own {
		return nil
	}
	return cases
}

func (f *function) addEnum(variable flow.Value, cases []clue.Case, how string, at uint64) {
	if cases != nil {
		f.add(clue.Clue{Subject: f.subject(variable), Kind: clue.Enumerators, Name: how, Cases: cases, Address: at})
	}
}

// readCaseNames finds the string that each case of a switch yields.
//
//	switch (state) { case IDLE: return "IDLE"; case BUSY: return "BUSY"; ... }
func (f *function) readCaseNames(c *choice) {
	const smallFunction = 8 // blocks; there a mere range check may guard a table of results
	if len(c.numbers) < fewestCases-1 || !c.isSwitch() && len(f.ranked) > smallFunction {
		return
	}
	// A string is returned, or is the value of a Phi. Those that cases pass to calls are mostly messages.
	const returned = flow.Undefined
	yielded := map[flow.Value]map[int64]string{}
	e := evaluator{function: f, variable: c.variable}
	note := func(as, v flow.Value) {
		if addr, known := e.value(v); known && f.p.textAt(addr) != "" {
			if yielded[as] == nil {
				yielded[as] = map[int64]string{}
			}
			yielded[as][e.number] = f.p.textAt(addr)
		}
	}
	for _, number := range append(slices.Clone(c.numbers), noCase) {
		e.follow(c.head, number, func(block int32) bool {
			if block != c.head && f.countCalls(block) > 0 {
				return false
			}
			if result := f.resultOf(block); result != flow.Undefined {
				note(returned, result)
			}
			return true
		})
		for _, choice := range e.chosen {
			note(choice.phi, choice.operand)
		}
	}
	var best []clue.Case
	for _, as := range slices.Sorted(maps.Keys(yielded)) {
		if cases := casesOf(yielded[as]); len(cases) > len(best) {
			best = cases
		}
	}
	f.addEnum(c.variable, best, clue.BySwitch, f.addressOf(f.Regions[c.head].End-1))
}

// resultOf returns the value that a block returns, or Undefined.
func (f *function) resultOf(block int32) flow.Value {
	last := f.last(block)
	if last.Op != ir.Return || len(f.Results) != 1 {
		return flow.Undefined
	}
	if f.results == nil {
		f.results = make(map[uint64]flow.Value, len(f.Exits))
		for i := range f.Exits {
			f.results[f.Exits[i].Addr] = f.Exits[i].In(f.Results[0].Loc)
		}
	}
	return f.results[last.Addr]
}

// readNameArray finds a variable that indexes an array of strings.
//
//	puts(state_names[conn->state]);
func (f *function) readNameArray(v flow.Value, load *flow.Node) {
	if int(load.Size) != f.p.Machine.PointerSize || len(f.p.keys) == 0 {
		return
	}
	e := evaluator{function: f, variable: f.indexOf(load)}
	slot := func(number int64) (addr uint64, ok bool) {
		e.number, e.budget = number, maxOperations
		return e.address(load)
	}
	zero, known := slot(0)
	one, _ := slot(1)
	stride := one - zero
	if !known || stride == 0 || stride > widestRow*uint64(load.Size) || f.subject(e.variable).Is == clue.None {
		return
	}
	// The array lies at the address that the code holds, and ends where code finds the next thing.
	start := f.baseOf(load)
	first, end := int64(start-zero+stride-1)/int64(stride), f.p.nextReference(start+stride-1)
	if start < zero {
		first = -int64((zero - start) / stride)
	}
	texts := map[int64]string{}
	for number := first; number < first+mostCases && start != 0; number++ {
		addr, _ := slot(number)
		content, isKnown := f.p.pointerAt(addr)
		if addr >= end || !isKnown && !f.p.isZero(addr) || isKnown && len(f.p.Image.Bytes(content)) == 0 {
			break
		}
		if text := f.p.textAt(content); text != "" {
			texts[number] = text
		} else if isKnown && f.p.Image.Bytes(content)[0] != 0 {
			break
		}
	}
	// An array of a few records with names is as often a plain list, which any number indexes.
	const manyRecords = 8
	if cases := casesOf(texts); stride == uint64(load.Size) || len(cases) >= manyRecords || cases != nil && words.IsConstant(cases[0].Name) {
		f.addEnum(e.variable, cases, clue.ByArray, f.addressOf(v))
	}
}

func (p *program) isZero(addr uint64) bool {
	word, ok := p.Image.Uint(addr, p.Machine.PointerSize)
	return ok && word == 0
}

// baseOf returns the constant address that the address of a load is computed from, or 0.
func (f *function) baseOf(load *flow.Node) uint64 {
	if root := f.rootOf(load); root != flow.Undefined {
		addr, _ := f.Constant(root)
		return f.p.Wrap(addr)
	} else if f.p.IsAbsolute(load.Imm) {
		return f.p.Wrap(load.Imm)
	}
	return 0
}

// rootOf returns the constant address or the parameter from which a pointer steps or indexes, or Undefined.
func (f *function) rootOf(n *flow.Node) flow.Value {
	budget := maxOperations / 2
	var find func(v flow.Value) flow.Value
	find = func(v flow.Value) flow.Value {
		v = f.Source(v, uint8(f.p.Machine.PointerSize))
		n := &f.Nodes[v]
		switch budget--; {
		case budget < 0:
		case n.Op == flow.Entry, f.isAddress(n):
			return v
		case n.Op == flow.Phi:
			return find(f.Operands(n)[0]) // the way into a loop comes first
		case n.Op == ir.Add || n.Op == ir.Lea:
			if a := find(n.A); f.isAddress(&f.Nodes[a]) || n.Scale > 1 {
				return a
			} else if b := find(n.B); b != flow.Undefined {
				return b
			} else {
				return a
			}
		}
		return flow.Undefined
	}
	if a := find(n.A); a != flow.Undefined || n.Scale > 1 {
		return a
	}
	return find(n.B)
}

func (f *function) isAddress(n *flow.Node) bool {
	return (n.Op == ir.Address || n.Op == ir.Const) && f.p.IsAddress(n)
}

// search is a comparison of a variable with each number in a table.
//
//	for (i = 0; i < n; i++) if (table[i].value == state) return table[i].name;
type search struct {
	variable, table flow.Value // the table is an address or a parameter
	column          int64      // the offset of the numbers from where the search points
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
			if table := f.rootOf(load); steps && table != flow.Undefined {
				list = append(list, search{variable, table, load.Imm, load.Size, f.addressOf(flow.Value(i))})
			}
		}
	}
	return list
}

// readSearches finds the variables that a function, or one that it calls, looks up in a table of names.
func (f *function) readSearches() {
	read := func(variable, table flow.Value, s search, at uint64) {
		if addr, ok := f.Constant(table); ok {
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
