// Package syscalls types the arguments of Linux system calls by their numbers.
//
// A site is an instruction that enters the kernel, or a call to the C library's syscall function.
// If every path gives it the same number, it becomes a call to a made-up import with that system
// call's prototype: sys_read for the instruction, and syscall_read for the function.
//
// A processor takes one row of conventions, and one file in numbers.
package syscalls

import (
	"context"
	"math"
	"slices"
	"sort"
	"sync"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/signature"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// The prefixes of the made-up imports.
const rawPrefix, libraryPrefix = "sys_", "syscall_"

// Kernel knows the system calls of one program.
type Kernel struct {
	p *model.Program
	convention
	names func() map[int64]string
	own   map[string]*ctype.Function // from kernel.h
}

// New returns the kernel of a program, or nil if that is not Linux.
func New(p *model.Program) *Kernel {
	target := p.Image.Target
	c, ok := conventions[target.Arch]
	if !ok || target.OS != "linux" {
		return nil
	}
	return &Kernel{p: p, convention: c, names: sync.OnceValue(func() map[int64]string { return readNames(target.Arch) })}
}

// Site is a system call whose number is known.
type Site struct {
	At   int32 // in Body.Code
	Name string
	Raw  bool // it is an instruction, and no call to the syscall function
	// Forwarded counts the first arguments of an instruction that are neither constants nor in the frame.
	Forwarded int
}

// Sites lists those of a function. It is safe for concurrent use, each goroutine with its own walker.
func (k *Kernel) Sites(f *model.Function, w *abstract.Walker) (sites []Site) {
	code, m := f.Body.Code, k.p.Machine
	found := false
	for i := 0; i < len(code) && !found; i++ {
		op := code[i].Op
		found = (op == ir.Call || op == ir.Clobber) && (k.entersKernel(code, i) || k.callsLibrary(&code[i]))
	}
	if !found {
		return nil
	}
	numberReg, args := registers(m, k.number)[0], registers(m, k.args)
	w.Settle(k.p, f.Body, func(i int32) {
		var number abstract.Value
		raw := k.entersKernel(code, int(i))
		switch {
		case raw:
			number = w.Get(numberReg)
		case !k.callsLibrary(&code[i]):
		case len(m.IntArgs) > 0:
			number = w.Get(m.IntArgs[0])
		default:
			number = pushedConstant(code[:i], m.StackPointer)
		}
		if number.Kind == abstract.Number && k.names()[number.N] != "" {
			site := Site{At: i, Name: k.names()[number.N], Raw: raw}
			for raw && site.Forwarded < len(args) && w.Get(args[site.Forwarded]).Kind == abstract.Unknown {
				site.Forwarded++
			}
			sites = append(sites, site)
		}
	})
	return sites
}

func (k *Kernel) entersKernel(code []ir.Inst, i int) bool {
	if k.gate == 0 || code[i].Op != ir.Call || i == 0 {
		return code[i].IsSystemCall()
	}
	load := &code[i-1] // call gs:[0x10]
	return load.Op == ir.Load && load.Attr&ir.Thread != 0 && load.A == ir.None && load.Imm == k.gate && load.Dst == code[i].A
}

func (k *Kernel) callsLibrary(in *ir.Inst) bool {
	callee := k.callee(in)
	return callee != nil && callee.Known != nil && callee.Known.Name == "syscall" && len(callee.Known.Type.Underlying().Params) > 0
}

func (k *Kernel) callee(in *ir.Inst) *model.Function {
	switch {
	case in.Op != ir.Call || in.A != ir.None:
		return nil
	case in.Attr&model.ToImport != 0:
		return k.p.ImportAt(uint64(in.Imm)).Imported
	}
	return k.p.ByEntry[uint64(in.Imm)]
}

// pushedConstant is the constant that the end of some code leaves on top of the stack.
//
//	push 355
func pushedConstant(code []ir.Inst, sp ir.Reg) abstract.Value {
	const lookBack = 16
	var top int64 // from the stack pointer at the current operation
	for i := len(code) - 1; i > max(0, len(code)-lookBack) && code[i].Op < ir.Jump; i-- {
		switch in, before := &code[i], &code[i-1]; {
		case in.Op == ir.Store && in.A == sp && in.B == ir.None && in.Imm == top:
			if before.Op == ir.Const && before.Dst == in.C && before.Addr == in.Addr {
				return abstract.Value{Kind: abstract.Number, N: before.Imm}
			}
			return abstract.Value{}
		case in.Dst == sp && in.Op == ir.Add && in.B == ir.None:
			top += in.Imm
		case in.Dst == sp:
			return abstract.Value{}
		}
	}
	return abstract.Value{}
}

// Declare turns each site of the program into a call to a made-up import.
func Declare(ctx context.Context, p *model.Program, pool parallel.Pool) error {
	k := New(p)
	if k == nil {
		return nil
	}
	sites, walkers := make([][]Site, len(p.Functions)), parallel.PerWorker[abstract.Walker](pool)
	err := pool.Each(ctx, "system calls", len(sites), func(worker, i int) { sites[i] = k.Sites(p.Functions[i], walkers[worker]) })
	if err != nil {
		return err
	}
	imports := importer{Kernel: k, slots: map[Site]uint64{}}
	for i, f := range p.Functions {
		for _, site := range sites[i] {
			imports.rewrite(f.Body, site)
		}
	}
	if len(imports.added) > 0 {
		extended := *p.Image
		extended.Imports = slices.Concat(extended.Imports, imports.added)
		p.Image = &extended
		signature.SortImports(p)
	}
	return nil
}

// importer makes up the imports.
type importer struct {
	*Kernel
	slots map[Site]uint64 // by a site without its position; 0 if there is no prototype
	added []image.Import
}

// firstSlot lies beyond any that a file has.
const firstSlot = math.MaxUint64 - 1<<16

func (x *importer) rewrite(b *model.Body, site Site) {
	in, key := &b.Code[site.At], Site{Name: site.Name, Raw: site.Raw}
	slot, seen := x.slots[key]
	if !seen {
		slot = x.add(site, x.callee(in))
		x.slots[key] = slot
	}
	if slot == 0 {
		return
	}
	*in = ir.Inst{Addr: in.Addr, Op: ir.Call, Imm: int64(slot), Attr: in.Attr | model.ToImport}
	block := sort.Search(len(b.Blocks), func(i int) bool { return b.Blocks[i].End > site.At })
	b.Blocks[block].Leaves = true
}

// add returns the slot of a new import for a site, or 0. Unless the site is raw, through is the syscall function.
func (x *importer) add(site Site, through *model.Function) uint64 {
	p, known := x.p, x.prototype(site.Name)
	if known == nil {
		return 0
	}
	f, m := &model.Function{Symbol: rawPrefix + site.Name, Imported: true}, x.machine(p.Machine)
	if !site.Raw {
		f.Symbol, m = libraryPrefix+site.Name, p.Machine
		known = afterNumber(known, through.Known, f.Symbol)
	}
	if p.ByName[f.Symbol] != nil { // a kernel module may import the real one
		return 0
	}
	f.Origin.Name = known.Name
	signature.Declare(p, m, f, known)
	slot := firstSlot + uint64(len(x.added))
	p.ByName[f.Symbol], p.Imports, x.added = f, append(p.Imports, f), append(x.added, image.Import{Slot: slot, Name: f.Symbol})
	return slot
}
