// Package flow finds the functions of an image and puts each in SSA form, with its stack
// variables, parameters and results. It knows a processor only through its ir.Machine.
//
// Each phase is a package, and all of them fill in one model.Program:
//
//  1. discover decodes every function, with its jump tables and tail calls, and settles which
//     functions never return.
//  2. static recognises the library functions that are linked in, and syscalls the system calls.
//  3. ssa goes up the call graph, lays out each function's frame and builds its SSA.
//  4. platform types the entry points, and finds the calls to libraries that no import shows.
//  5. signature finds the parameters, the results and the arguments of each call.
//
// Package firmware adds what a raw image leaves unsaid, before the first phase and after the third.
//
// Later stages import only this package, which gives them the model under its own name.
package flow

import (
	"cmp"
	"context"
	"slices"

	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/flow/discover"
	"github.com/retyper/retyper/internal/flow/firmware"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/platform"
	"github.com/retyper/retyper/internal/flow/signature"
	"github.com/retyper/retyper/internal/flow/ssa"
	"github.com/retyper/retyper/internal/flow/static"
	"github.com/retyper/retyper/internal/flow/syscalls"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// Analyse finds and analyses every function of an image, into which some libraries may be linked.
func Analyse(
	ctx context.Context, m *image.Image, machine *ir.Machine, known *profile.Profile, pool parallel.Pool, linked ...*static.Library,
) (*Program, error) {
	p := &model.Program{Image: m, Machine: machine, Profile: known, ByEntry: map[uint64]*model.Function{}}
	quiet := parallel.Pool{Jobs: pool.Jobs}
	if err := firmware.Divide(ctx, p, quiet); err != nil {
		return nil, err
	}
	p.FindAbsolute()
	readClasses(p)
	signature.DeclareImports(p)
	if err := discover.Functions(ctx, p, pool.Silent("decode")); err != nil {
		return nil, err
	}
	signature.DeclareFunctions(p)
	firmware.MarkLowAddresses(p)
	if err := static.Recognise(ctx, p, linked, quiet); err != nil {
		return nil, err
	}
	if err := syscalls.Declare(ctx, p, quiet); err != nil {
		return nil, err
	}
	orderFunctions(p)
	mapThreadStorage(p)
	if err := ssa.Build(ctx, p, pool); err != nil {
		return nil, err
	}
	firmware.MapMemory(p)
	platform.Connect(p)
	return p, signature.Find(ctx, p, pool.Silent("signatures"))
}

// readClasses finds the classes, and gives their data the symbols that it once had.
func readClasses(p *model.Program) {
	if p.Cxx = cxx.Read(p.Image); p.Cxx == nil {
		return
	}
	named := *p.Image
	named.Symbols = slices.Concat(named.Symbols, p.Cxx.Symbols)
	slices.SortStableFunc(named.Symbols, func(a, b image.Symbol) int { return cmp.Compare(a.Addr, b.Addr) })
	p.Image = &named
}

// mapThreadStorage adds the made-up sections of the thread-local variables, which lie beyond all others.
func mapThreadStorage(p *model.Program) {
	t := p.Image.Thread
	if t == nil {
		return
	}
	mapped := *p.Image
	mapped.Sections = slices.Concat(mapped.Sections, []image.Section{t.Own, t.Imported})
	mapped.Symbols = slices.Concat(mapped.Symbols, t.Symbols)
	p.Image = &mapped
}
