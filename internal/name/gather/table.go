package gather

import (
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// entry is a pointer in initialised data.
type entry struct {
	image.Pointer
	key  string // the identifier that it points to, if it does
	used bool   // it is a key of a table that has been read
}

// The bounds on a table of records.
const (
	fewestRows = 3
	widestRow  = 12 // words
)

// pointerAt returns the address that a word of data holds.
func (p *program) pointerAt(addr uint64) (target uint64, ok bool) {
	if p.Image.Relocatable {
		return p.Image.PointerAt(addr)
	}
	target, ok = p.Image.Uint(addr, p.Machine.PointerSize)
	return target, ok && p.IsAbsolute(int64(target))
}

// entries lists the pointers in data, by address. It notes those that point to strings in p.keys, and the
// targets of the others in p.referenced.
func (p *program) entries() (list []entry) {
	add := func(addr, target uint64) {
		text := p.textAt(target)
		if text != "" {
			p.keys = append(p.keys, addr)
		} else {
			p.referenced = append(p.referenced, target)
		}
		list = append(list, entry{Pointer: image.Pointer{Addr: addr, Target: target}, key: keyName(text)})
	}
	if p.Image.Relocatable {
		for _, pointer := range p.Image.Pointers {
			if p.Image.HoldsData(pointer.Addr) {
				add(pointer.Addr, pointer.Target)
			}
		}
		return list
	}
	word := uint64(p.Machine.PointerSize)
	for _, s := range p.Image.Sections {
		for at := -s.Addr % word; (s.Kind == image.Data || s.Kind == image.ReadOnly) && at+word <= uint64(len(s.Data)); at += word {
			if target, ok := p.pointerAt(s.Addr + at); ok {
				add(s.Addr+at, target)
			}
		}
	}
	return list
}

// readTables finds the arrays of records that pair a key with a function or a variable.
//
//	{"listen_port", &port}, {"max_clients", &max_clients}, ...
func (p *program) readTables() {
	list := p.entries()
	p.referenced = append(p.referenced, slices.Concat(p.references...)...)
	for _, s := range p.Image.Symbols {
		p.referenced = append(p.referenced, s.Addr)
	}
	slices.Sort(p.referenced)
	for i := range list {
		if list[i].key == "" || list[i].used {
			continue
		}
		// The stride is the shortest that leads to further keys.
		for j := i + 1; j < len(list) && list[j].Addr-list[i].Addr <= widestRow*uint64(p.Machine.PointerSize); j++ {
			// Code may point into the first rows. A later address that it holds begins another table.
			stride := list[j].Addr - list[i].Addr
			if rows := keysFrom(list[i:], stride, p.nextReference(list[i].Addr+stride)); len(rows) >= fewestRows {
				p.readTable(rows)
				break
			}
		}
	}
}

// keysFrom returns the keys at each stride from the first entry on, up to an address.
func keysFrom(list []entry, stride, end uint64) (rows []*entry) {
	for addr := list[0].Addr; stride > 0 && addr < end; addr += stride {
		near := list[:min(len(list), widestRow+1)]
		i := sort.Search(len(near), func(i int) bool { return near[i].Addr >= addr })
		if i == len(near) || near[i].Addr != addr || near[i].key == "" || near[i].used {
			break
		}
		rows, list = append(rows, &list[i]), list[i:]
	}
	return rows
}

// column is the targets that lie at one distance from each key. A row that has none holds 0.
type column struct {
	targets []uint64
	filled  int
}

func (p *program) readTable(rows []*entry) {
	for _, row := range rows {
		row.used = true
	}
	isVariable := func(addr uint64) bool { s := p.Image.Section(addr); return s != nil && s.Kind == image.Data }
	for i, target := range p.soleColumn(rows, isVariable).targets {
		if target != 0 {
			p.inData = append(p.inData, clue.Clue{Subject: clue.Subject{Is: clue.Data, Address: target},
				Kind: clue.Table, Name: rows[i].key, Text: p.textAt(rows[i].Target), Address: rows[i].Addr})
		}
	}
	functions := p.soleColumn(rows, func(addr uint64) bool { return p.ByEntry[addr] != nil })
	kind := clue.TableKey
	if p.keysAreNames(rows, functions) {
		kind = clue.Table
	}
	for i, target := range functions.targets {
		if f := p.ByEntry[target]; target != 0 && f.Symbol == "" {
			p.byFunction[f.Index] = append(p.byFunction[f.Index], clue.Clue{Subject: clue.Subject{Is: clue.Function},
				Kind: kind, Name: rows[i].key, Text: p.textAt(rows[i].Target), Address: rows[i].Addr})
		}
	}
}

// soleColumn returns the one column whose targets are wanted and mostly differ, or an empty one.
// Only the ends of a table tell whether a column comes before or after the keys.
func (p *program) soleColumn(rows []*entry, wanted func(uint64) bool) (sole column) {
	stride, word := rows[1].Addr-rows[0].Addr, uint64(p.Machine.PointerSize)
	read := func(distance uint64) (c column, distinct int) {
		c.targets = make([]uint64, len(rows))
		seen := map[uint64]bool{}
		for i, row := range rows {
			if target, ok := p.pointerAt(row.Addr + distance); ok && wanted(target) {
				c.targets[i], c.filled, seen[target] = target, c.filled+1, true
			}
		}
		return c, len(seen)
	}
	for distance := word; distance < stride; distance += word {
		c, distinct := read(distance)
		if 2*distinct < len(rows) || distinct < fewestRows {
			continue
		} else if sole.filled > 0 {
			return column{}
		}
		// If both readings fill their rows, a function may get the key of its neighbour.
		if before, _ := read(distance - stride); before.filled > c.filled {
			c = before
		} else if before.filled == c.filled && distance > stride/2 {
			return column{}
		}
		sole = c
	}
	return sole
}

// keysAreNames reports whether the keys of a table are the names of its functions, as in {#f, f}.
// More often they are what a user types, and the function for "sort" is called cmd_sort.
func (p *program) keysAreNames(rows []*entry, functions column) bool {
	var agree, disagree, compound int
	for i, target := range functions.targets {
		if target == 0 {
			continue
		}
		text := p.textAt(rows[i].Target)
		if text == rows[i].key && text == words.Join(words.Split(text)) && len(words.Split(text)) > 1 {
			compound++
		}
		if symbol := p.ByEntry[target].Symbol; symbol == text {
			agree++
		} else if symbol != "" {
			disagree++
		}
	}
	if agree+disagree > 0 {
		return agree > disagree
	}
	// With no symbol to show it, only bare pairs whose keys all look like the names of C functions count.
	isPair := rows[1].Addr-rows[0].Addr == 2*uint64(p.Machine.PointerSize)
	return isPair && compound == functions.filled
}
