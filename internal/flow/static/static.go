// Package static recognises the library functions that are linked into a program, names them, and
// lets their declarations stand in for their code.
//
//   - A pattern describes one function: its shape, its features and its callees.
//   - A shape is a hash of the operations and registers. It is equal only within one build of a library.
//   - A feature is a string, a system call, a constant or a field offset. Most outlive a new version or compiler.
//   - A pair is a function of the program and the library's function that it is taken to be.
//
// Patterns are shipped for Debian's glibc and musl, and learned on the spot from a user's archive.
// Recognise is the way in. It runs after discovery and before SSA.
package static

import (
	"cmp"
	"context"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/signature"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// Recognise finds the functions of users' libraries and, in a static program, those of the C library.
func Recognise(ctx context.Context, p *model.Program, libraries []*Library, pool parallel.Pool) error {
	hasLibc := p.Image.Static && p.Image.Target.OS == "linux" && makesSystemCalls(p)
	if len(libraries) == 0 && !hasLibc {
		return nil
	}
	patterns, err := describe(ctx, p, pool)
	if err != nil {
		return err
	}
	r := &recogniser{p: p, patterns: patterns, pool: pool}
	r.prepare()
	for _, l := range libraries {
		m, err := r.closest(ctx, []*Library{l})
		if err != nil {
			return err
		}
		isLibc := m.byName["__libc_start_main"] != nil
		r.hasOwnLibc = r.hasOwnLibc || isLibc && m.count >= fewestPairs
		if err := r.finish(ctx, m, isLibc); err != nil {
			return err
		} else if m.count == 0 {
			p.Warn(0, "no function of %s was found in the binary", l.Name)
		}
	}
	if hasLibc {
		if err := r.findLibc(ctx); err != nil {
			return err
		}
	}
	r.nameIndirect()
	return nil
}

// makesSystemCalls tells a program for Linux from firmware, whose files look alike.
func makesSystemCalls(p *model.Program) bool {
	return slices.ContainsFunc(p.Functions, func(f *model.Function) bool {
		return !isGo(p, f) && slices.ContainsFunc(f.Body.Code, func(in ir.Inst) bool { return in.IsSystemCall() })
	})
}

type recogniser struct {
	p        *model.Program
	pool     parallel.Pool
	patterns []pattern
	symbols  [][]string
	barred   []bool
	indirect map[uint64]*pattern // by the entry of their resolver; nil until that is recognised

	hasOwnLibc bool // the user gave the C library
}

// prepare finds what the file itself says of each function.
func (r *recogniser) prepare() {
	p, n := r.p, len(r.patterns)
	r.symbols, r.barred, r.indirect = make([][]string, n), make([]bool, n), map[uint64]*pattern{}
	index := slices.Repeat([]int32{none}, n+len(p.Imports))
	for i, f := range p.Functions {
		// An export is the binary's own, and what a user declares is law.
		index[i], r.barred[i] = int32(i), f.Exported || f.Known != nil || isGo(p, f)
	}
	renumber(r.patterns, index)
	for _, imported := range p.Image.Imports {
		if imported.Resolver != 0 {
			r.indirect[imported.Resolver] = nil
		}
	}
	for _, s := range p.Image.Symbols {
		if f := p.ByEntry[s.Addr]; f != nil && s.Func {
			r.symbols[f.Index] = append(r.symbols[f.Index], plainName(s.Name))
		}
	}
}

// fewestPairs is how many functions show that a program has a C library. The smallest has a dozen.
const fewestPairs = 5

func (r *recogniser) findLibc(ctx context.Context) error {
	libraries, err := shippedFor(r.p.Image.Target.Arch)
	if err != nil || libraries == nil {
		return err
	}
	m, err := r.closest(ctx, libraries)
	if err != nil || m.count < fewestPairs {
		return err
	}
	if err := r.finish(ctx, m, true); err != nil {
		return err
	}
	if !r.hasOwnLibc && !m.isSameBuild() {
		r.nameWrappers(m)
		r.p.Warn(0, "the C library is not Debian 12's build of %s, so fewer functions are named and some names may be wrong: "+
			"pass its libc.a with --profile", m.name)
	}
	return nil
}

// isSameBuild reports whether most pairs have the very same code.
func (m *matcher) isSameBuild() bool {
	same := 0
	for own, theirs := range m.match {
		if theirs != none && m.program[own].shape == m.library[theirs].shape {
			same++
		}
	}
	return 3*same >= 2*m.count
}

// closest returns the matcher of the library that has most in common with the program, after the strictest standards.
func (r *recogniser) closest(ctx context.Context, libraries []*Library) (*matcher, error) {
	var matchers []*matcher
	for _, l := range libraries {
		matchers = append(matchers, newMatcher(l, r.patterns, r.symbols, r.barred))
	}
	const decisive = 100
	for _, s := range standards[:3] {
		for _, m := range matchers {
			if err := m.run(ctx, s, r.pool); err != nil {
				return nil, err
			}
		}
		slices.SortStableFunc(matchers, func(a, b *matcher) int { return cmp.Compare(b.count, a.count) })
		if len(matchers) == 1 || matchers[0].count > matchers[1].count+decisive {
			break
		}
	}
	return matchers[0], nil
}

// finish makes the rest of a library's pairs, and applies all of them.
func (r *recogniser) finish(ctx context.Context, m *matcher, isLibc bool) error {
	for _, s := range standards[1:] {
		if err := m.run(ctx, s, r.pool); err != nil {
			return err
		}
	}
	m.revise()
	var names []string
	for _, theirs := range m.match {
		if theirs != none && m.library[theirs].kind&global != 0 {
			names = append(names, m.library[theirs].name)
		}
	}
	r.p.Profile.Linked(names)
	for own, theirs := range m.match {
		if theirs != none {
			r.barred[own] = true
			r.apply(r.p.Functions[own], &m.library[theirs], model.Origin{Library: m.name, IsLibc: isLibc})
		}
	}
	return nil
}

func (r *recogniser) apply(f *model.Function, as *pattern, origin model.Origin) {
	origin.Name = as.name
	f.Origin = origin
	if as.kind&runtime != 0 {
		f.Origin.Library = ctype.CRuntime
	}
	if _, resolves := r.indirect[f.Entry]; resolves || as.kind&resolver != 0 {
		f.Origin.Name, r.indirect[f.Entry] = as.name+"_resolver", as
		return
	}
	// A private function may share the name of one in a built-in profile, but hardly of one in its own library's header.
	if known := r.p.Profile.Function(as.name); known != nil && (as.kind&global != 0 || known.Origin == "") {
		signature.Declare(r.p, r.p.Machine, f, known)
		f.Body = unreadBody(f.Entry)
	}
}

// unreadBody stands for code that may do whatever its calling convention allows.
func unreadBody(entry uint64) *model.Body {
	return &model.Body{
		Code:        []ir.Inst{{Addr: entry, Op: ir.Return}},
		Blocks:      []model.Block{{EndEdge: 1}, {End: 1, FirstEdge: 1, EndEdge: 1, Leaves: true}},
		Edges:       []int32{1},
		Undecodable: 1,
	}
}

// nameIndirect names the imports that stand for indirect functions, such as glibc's memcpy, after their resolvers.
func (r *recogniser) nameIndirect() {
	p := r.p
	for _, imported := range p.Image.Imports {
		f, as := p.Import(imported.Name), r.indirect[imported.Resolver]
		if as == nil || imported.Resolver == 0 || f.Known != nil {
			continue
		}
		f.Symbol, f.Origin.Name = as.name, as.name
		signature.Declare(p, p.Machine, f, p.Profile.Function(as.name))
	}
	signature.SortImports(p)
}

func isGo(p *model.Program, f *model.Function) bool {
	code := p.Image.Go
	return code != nil && f.Entry >= code.Start && f.Entry < code.End
}
