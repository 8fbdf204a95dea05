package generate

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"sort"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/parallel"
)

// site is all that the program shows of one address in data.
type site struct {
	reference
	symbol  *image.Symbol
	user    *ctype.Global // what a profile declares there
	users   []int32       // the first few functions that refer to it
	inTable bool          // only data refers to it
	ofLibc  bool          // of the code, only a copy of the C library does
	device  bool          // a block of registers starts here, and fills its section
}

// addGlobals divides data into globals, and ties each function's references to them.
func (p *program) addGlobals(ctx context.Context, pool parallel.Pool, references [][]reference) error {
	sites := p.collectSites(references)
	var strides []int32
	var declared []*ctype.Global
	for rest := sites; len(rest) > 0; {
		first := rest[0]
		var g constraint.Global
		var stride int32
		if g, stride, rest = p.delimit(rest); first.table || first.ofLibc && first.user == nil && first.symbol == nil {
			continue
		}
		g.Name, g.Storage = p.unique(g.Name, g.Address), true
		p.out.Globals, strides, declared = append(p.out.Globals, g), append(strides, stride), append(declared, first.user)
	}
	defined := len(p.out.Globals)
	imported := map[string]int32{}
	for _, list := range references {
		for _, r := range list {
			if _, ok := imported[r.imported]; !ok && r.imported != "" {
				imported[r.imported] = int32(len(p.out.Globals))
				p.out.Globals = append(p.out.Globals, constraint.Global{Name: p.unique("&"+r.imported, 0), Storage: true})
				strides, declared = append(strides, 0), append(declared, p.Profile.Global(r.imported))
			}
		}
	}
	globals := p.out.Globals[:defined]
	bind := func(_, i int) {
		if !p.Functions[i].Origin.IsLibc {
			p.bind(p.out.Procedures[i], references[i], globals, imported)
		}
	}
	if err := pool.Each(ctx, "globals", len(references), bind); err != nil {
		return err
	}
	// Initialisers add atoms and names, so only their contents are read in parallel.
	const run = 64
	initialiser := &initialiser{globals: globals}
	starts := parallel.Split(len(p.out.Globals), run, func(int) int { return 1 })
	defer p.markThreadLocals(globals)
	return parallel.Stream(ctx, pool, "globals", len(starts)-1, func(n int, list *[run]contents) {
		for i := starts[n]; i < starts[n+1]; i++ {
			list[i%run] = p.contentsOf(p.out.Globals[i], strides[i])
		}
	}, func(n int, list *[run]contents) {
		for i := starts[n]; i < starts[n+1]; i++ {
			initialiser.initialise(p, int32(i), list[i%run], declared[i])
		}
	})
}

// markThreadLocals takes away the made-up addresses, once nothing needs them.
func (p *program) markThreadLocals(globals []constraint.Global) {
	for i := range globals {
		if g := &globals[i]; p.Image.Thread.Holds(g.Address) {
			g.ThreadLocal, g.Address = true, 0
		}
	}
}

// dataName names a global whose symbol, if it has one, gives no size. A thread-local one is named by its offset.
func (p *program) dataName(addr uint64) string {
	if !p.Image.Thread.Holds(addr) {
		return fmt.Sprintf("data_%x", addr)
	}
	if s := p.Image.SymbolAt(addr); s != nil {
		return s.Name
	}
	return fmt.Sprintf("tls_%x", addr-p.Image.Thread.Own.Addr)
}

func (p *program) collectSites(references [][]reference) []*site {
	byAddr := map[uint64]*site{}
	var sites []*site
	at := func(addr uint64) *site {
		s := byAddr[addr]
		if s == nil {
			s = &site{reference: reference{addr: addr}}
			byAddr[addr], sites = s, append(sites, s)
		}
		return s
	}
	const enoughUsers = 8
	for i, list := range references {
		for _, r := range list {
			if r.imported != "" || !p.Image.HoldsData(r.addr) {
				continue
			}
			s := at(r.addr)
			s.reach, s.stride = max(s.reach, r.reach), graph.GCD(s.stride, r.stride)
			s.taken, s.literal = s.taken || r.taken, s.literal || r.literal
			s.wide, s.table = s.wide || r.wide, s.table || r.table
			s.ofLibc = p.Functions[i].Origin.IsLibc && (s.ofLibc || len(s.users) == 0)
			if len(s.users) < enoughUsers {
				s.users = append(s.users, int32(i))
			}
		}
	}
	for _, pointer := range p.Image.Pointers {
		if p.Image.HoldsData(pointer.Addr) && p.Image.HoldsData(pointer.Target) {
			s := at(pointer.Target)
			s.inTable, s.taken, s.literal = len(s.users) == 0, true, s.literal || p.isString(s.addr)
		}
	}
	for i := range p.Image.Symbols {
		symbol := &p.Image.Symbols[i]
		if !symbol.Func && symbol.Size > 0 && p.Image.HoldsData(symbol.Addr) && at(symbol.Addr).symbol == nil {
			s := at(symbol.Addr)
			if s.symbol, s.user = symbol, p.userGlobal(symbol.Name); symbol.Copied {
				s.user = p.Profile.Global(symbol.Name)
			}
		}
	}
	for _, block := range p.Devices {
		at(block.Start).device = true
	}
	for _, g := range p.Recognised {
		if s := at(g.Address); s.user == nil {
			s.user = g
		}
	}
	for _, g := range p.Profile.Declared().Globals {
		if g.HasAddress && p.Image.HoldsData(g.Address) {
			at(g.Address).user = g
		}
	}
	slices.SortFunc(sites, func(a, b *site) int { return cmp.Compare(a.addr, b.addr) })
	return sites
}

func (p *program) userGlobal(name string) *ctype.Global {
	if len(p.Profile.Declared().Globals) == 0 {
		return nil
	}
	if g := p.Profile.Global(name); g != nil && slices.Contains(p.Profile.Declared().Globals, g) {
		return g
	}
	return nil
}

// delimit returns the global that starts at the first site, and the sites beyond it.
func (p *program) delimit(sites []*site) (g constraint.Global, stride int32, rest []*site) {
	first, section := sites[0], p.Image.Section(sites[0].addr)
	g = constraint.Global{Name: p.dataName(first.addr), Address: first.addr, ReadOnly: section.Kind == image.ReadOnly}
	end, limit := first.addr+uint64(max(first.reach, int64(first.stride), 1)), section.Addr+section.Size
	switch text, _ := p.StringAt(first.addr); {
	case first.user != nil && first.user.Type.Size > 0:
		if first.symbol != nil {
			g.Name = first.symbol.Name
		}
		g.Name, g.Exact, end = cmp.Or(first.user.Name, g.Name), true, first.addr+uint64(first.user.Type.Size)
	case first.device:
		g.Name, g.Device, end = fmt.Sprintf("device_%x", first.addr), true, limit
	case first.symbol != nil:
		g.Name, g.Exact, end = first.symbol.Name, true, first.addr+first.symbol.Size
	case first.literal && !first.wide:
		g.Name, g.Exact, end = fmt.Sprintf("str_%x", first.addr), true, first.addr+uint64(len(text))+1
	}
	for rest = sites[1:]; len(rest) > 0 && rest[0].addr < limit; rest = rest[1:] {
		next := rest[0]
		startsAnother := next.addr >= end
		if !g.Exact {
			startsAnother = next.symbol != nil || next.user != nil || startsAnother && !p.continues(first, next, end)
		}
		if startsAnother {
			limit = next.addr
			break
		}
		if !g.Exact {
			end = max(end, next.addr+uint64(next.reach))
		}
	}
	if g.Exact {
		limit = min(end, section.Addr+section.Size)
	}
	g.Size = int64(min(limit-first.addr, maxOffset))
	if first.taken || g.Exact {
		g.Filled = p.filled(g)
	}
	return g, first.stride, rest
}

// filled is how much of a global has a value other than zero. What follows may be padding.
func (p *program) filled(g constraint.Global) int64 {
	data, pointers := p.Image.Bytes(g.Address), p.Image.Pointers
	filled := int64(len(bytes.TrimRight(data[:min(int64(len(data)), g.Size)], "\x00")))
	i := sort.Search(len(pointers), func(i int) bool { return pointers[i].Addr >= g.Address+uint64(g.Size) }) - 1
	if i >= 0 && pointers[i].Addr >= g.Address {
		filled = max(filled, int64(pointers[i].Addr-g.Address)+int64(p.word))
	}
	return min(filled, g.Size)
}

// continues reports whether a site just past what is known of a global is more of it.
func (p *program) continues(first, next *site, end uint64) bool {
	const aggregateAlignment = 16
	shared := slices.ContainsFunc(next.users, func(f int32) bool { return slices.Contains(first.users, f) })
	switch {
	case first.stride > 0:
		// An element that is named by a constant index, or a field of each element.
		// MIPS and RISC-V align an array only as its elements, so a far site may well begin another.
		isNear := next.addr-end < aggregateAlignment
		isElement := next.stride == first.stride && (isNear || !p.Machine.NoFlags) || !next.taken && isNear
		return shared && isElement && next.addr%aggregateAlignment != 0 && next.reach <= int64(first.stride)
	case first.taken && !next.taken:
		return shared && first.reach > 8 && next.addr-end < 8
	}
	return false
}

// globalAt returns the index of the global that covers an address, or -1.
func globalAt(globals []constraint.Global, addr uint64) int32 {
	i := sort.Search(len(globals), func(i int) bool { return globals[i].Address > addr }) - 1
	if i < 0 || addr-globals[i].Address >= uint64(globals[i].Size) {
		return -1
	}
	return int32(i)
}

// bind ties the variables of a procedure's references to the globals that they point into.
func (p *program) bind(proc *constraint.Procedure, references []reference, globals []constraint.Global, imported map[string]int32) {
	shared := map[int32]term{}
	var interior []reference
	for _, r := range references {
		global := globalAt(globals, r.addr)
		if r.imported != "" {
			global = imported[r.imported]
		}
		if _, taken := shared[global]; r.variable == constraint.NoTerm || global < 0 || len(proc.Terms) == 0 {
			continue
		} else if r.imported != "" && !taken || r.imported == "" && globals[global].Address == r.addr {
			shared[global], proc.Vars[proc.Terms[r.variable].Var] = r.variable, constraint.Var{Kind: constraint.Shared, Ref: global}
		} else if r.imported == "" {
			interior = append(interior, r)
		}
	}
	for _, r := range interior {
		global := globalAt(globals, r.addr)
		if _, ok := shared[global]; !ok {
			shared[global] = term(len(proc.Terms))
			proc.Terms = append(proc.Terms, constraint.Term{Parent: constraint.NoTerm, Var: int32(len(proc.Vars))})
			proc.Vars = append(proc.Vars, constraint.Var{Kind: constraint.Shared, Ref: global})
		}
		offset := int32(r.addr - globals[global].Address)
		proc.Constraints = append(proc.Constraints, constraint.Constraint{Left: shared[global], Right: r.variable, Offset: offset})
	}
}
