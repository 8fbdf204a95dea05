package generate

import (
	"cmp"
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/profile"
)

// initialiser makes the constraints of initialised data: each address in it is a store.
type initialiser struct {
	scope
	globals []constraint.Global
}

// word is a pointer in initialised data.
type word struct {
	offset   int64
	target   uint64
	function *flow.Function
	kind     byte // 's' for a string, 'f' for a function, 'd' for other data
}

// maxWords is how much of a table is enough to know its type.
const maxWords = 1 << 12

// contents is what a global holds at first.
type contents struct {
	words  []word
	stride int32
	walked bool // no code indexes it, and its stride comes from the pattern of its words
	text   bool
}

func (p *program) contentsOf(g constraint.Global, stride int32) contents {
	c := contents{words: p.words(g), stride: stride}
	if len(c.words) == 0 {
		text, ok := p.StringAt(g.Address)
		fills := g.Exact && int64(len(text)) == g.Size-1
		c.text = ok && stride <= 1 && (fills || len(text) > 3)
	} else if stride <= 1 {
		c.stride, c.walked = period(c.words, g.Size, int64(p.word)), true
	}
	return c
}

func (s *initialiser) initialise(p *program, index int32, c contents, declared *ctype.Global) {
	g := p.out.Globals[index]
	proc := &constraint.Procedure{Kind: constraint.Initialiser, Address: g.Address}
	s.start(p, proc)
	s.at = g.Address
	self := s.Unique(constraint.Var{Kind: constraint.Shared, Ref: index})
	switch words, stride := c.words, c.stride; {
	case declared != nil:
		element := declared.Type
		if element.Kind == ctype.Array && declared.Name == "" { // no profile has it for lowering to look up
			element = element.Elem
		}
		if a, ok := profile.Atom(p.out.Lattice, &ctype.Type{Kind: ctype.Pointer, Elem: element}); ok {
			s.subtype(s.Constant(a), self)
		}
	case s.classData(g, self):
	case len(words) > 0:
		if c.walked && stride > 0 && g.Filled > 0 { // it goes up to an empty record
			rows := (g.Filled + int64(stride) - 1) / int64(stride)
			p.out.Globals[index].Filled = min(g.Size/int64(stride), rows+1) * int64(stride)
		}
		if stride > 0 {
			// A record with some other value where the rest have an address is no longer of the table.
			last := words[len(words)-1].offset
			if next, _ := s.Image.Uint(g.Address+uint64(last)+uint64(stride), int(p.word)); next != 0 && !g.Exact && len(words) < maxWords {
				g = p.out.Globals[index]
				g.Size = min(g.Size, (last/int64(stride)+1)*int64(stride))
				p.out.Globals[index].Size, p.out.Globals[index].Filled = g.Size, min(g.Filled, g.Size)
			}
			s.emit(constraint.Constraint{Kind: constraint.Extent, Left: self, Stride: stride})
		}
		for _, w := range words {
			s.at = g.Address + uint64(w.offset)
			if stride > 0 {
				w.offset %= int64(stride)
			}
			s.pointer(w, s.Derive(self, store, field(int32(p.word), w.offset)))
		}
	case c.text:
		s.subtype(s.Constant(constraint.String), self)
	}
	if len(proc.Constraints) > 0 {
		proc.Name = p.unique("="+g.Name, g.Address)
		p.out.Procedures = append(p.out.Procedures, proc)
	}
}

func (s *initialiser) pointer(w word, to term) {
	switch global := globalAt(s.globals, w.target); {
	case w.kind == 's':
		for _, a := range [...]constraint.Atom{constraint.String, constraint.Literal} {
			c := constraint.Constraint{Left: s.Constant(a), Right: to}
			if len(s.Constraints) < maxRepeats || c.Right == term(len(s.Terms)-1) {
				s.emit(c)
			}
		}
	case w.kind == 'f':
		s.subtype(s.Fresh(constraint.Var{Kind: constraint.Reference, Ref: s.procedure(w.function)}), to)
	case global >= 0:
		from := s.Unique(constraint.Var{Kind: constraint.Shared, Ref: global})
		s.emit(constraint.Constraint{Left: from, Right: to, Offset: int32(w.target - s.globals[global].Address)})
	default:
		s.subtype(s.Constant(constraint.Pointer), to)
	}
}

// maxRepeats is how many constraints a table may have before those that say nothing new are left out.
const maxRepeats = 64

// words lists the addresses that a global holds.
func (p *program) words(g constraint.Global) (words []word) {
	m, size := p.Image, uint64(p.word)
	if g.Address == 0 {
		return nil
	}
	add := func(addr, target uint64) {
		w := word{int64(addr - g.Address), target, p.function(target), 'd'}
		if symbol := m.ImportAt(addr); symbol != nil && p.Import(symbol.Name).Known != nil {
			w.function = p.Import(symbol.Name)
		}
		if w.function != nil {
			w.kind = 'f'
		} else if p.isString(target) {
			w.kind = 's'
		}
		words = append(words, w)
	}
	end := g.Address + uint64(g.Size)
	if !m.Relocatable {
		// The three low bytes of an address such as 0x400a20 often read as text.
		if text, _ := p.StringAt(g.Address); len(text) > 3 && p.isString(g.Address) {
			return nil
		}
		data := uint64(len(m.Bytes(g.Address)))
		for addr := (g.Address + size - 1) / size * size; addr+size <= min(end, g.Address+data) && len(words) < maxWords; addr += size {
			target, _ := m.Uint(addr, int(size))
			if p.IsAbsolute(int64(target)) && (p.function(target) != nil || p.Image.HoldsData(target)) {
				add(addr, target)
			}
		}
		return words
	}
	first := sort.Search(len(m.Pointers), func(i int) bool { return m.Pointers[i].Addr >= g.Address })
	for _, pointer := range m.Pointers[first:] {
		if pointer.Addr+size > end || len(words) == maxWords {
			break
		}
		add(pointer.Addr, pointer.Target)
	}
	first = sort.Search(len(m.Imports), func(i int) bool { return m.Imports[i].Slot >= g.Address })
	for _, symbol := range m.Imports[first:] {
		if symbol.Slot+size > end || len(words) >= maxWords {
			break
		}
		add(symbol.Slot, 0)
	}
	slices.SortStableFunc(words, func(a, b word) int { return cmp.Compare(a.offset, b.offset) })
	return words
}

func (p *program) function(addr uint64) *flow.Function {
	if section := p.Image.Section(addr &^ p.Machine.ModeBit); section == nil || section.Kind > image.Stubs {
		return nil
	}
	return p.FunctionAt(addr)
}

// period finds the size of the records of a table from the pattern of its pointers, or returns 0.
// A run of functions alone is more often a struct of methods than an array.
func period(words []word, size, pointerSize int64) int32 {
	const longest, fewest = 256, 3
	others := false
	for _, w := range words {
		others = others || w.kind != 'f'
	}
	last := words[len(words)-1].offset
	for stride := pointerSize; others && stride <= longest && stride <= last; stride += pointerSize {
		var kinds [longest]byte // by column
		columns, fits := 0, true
		for i := 0; i < len(words) && fits; i++ {
			kind := &kinds[words[i].offset%stride]
			if *kind == 0 {
				*kind, columns = words[i].kind, columns+1
			}
			fits = *kind == words[i].kind
		}
		rows := last/stride + 1
		isTwoRows := len(words) == 2*columns && size <= 4*stride && (stride > pointerSize || words[0].offset == 0)
		nearlyFull := 4*int64(len(words)) > 3*rows*int64(columns) // nearly every record has each of the pointers
		if fits && nearlyFull && (rows >= fewest || isTwoRows) {
			return int32(stride)
		}
	}
	return 0
}
