package gather

import (
	"slices"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// runtimeSymbols holds the functions that gcc and the C library link into every ELF file.
var runtimeSymbols = words.SetOf(`_start _init _fini deregister_tm_clones register_tm_clones __do_global_dtors_aux frame_dummy
	call_weak_fn __libc_csu_init __libc_csu_fini _dl_relocate_static_pie __stack_chk_fail_local`)

// runtimeName returns the name of a function if it is one of those, and otherwise "".
func (f *function) runtimeName() string {
	const largest = 160 // bytes
	section := f.p.Image.Section(f.p.Address(f.Function))
	switch {
	case f.p.Image.Format != "elf" || section == nil || f.Size > largest:
	case runtimeSymbols[f.Symbol]:
		return f.Symbol
	case f.Symbol != "":
	case section.Name == ".init" || section.Name == ".fini":
		return "_" + section.Name[1:]
	case f.mentionsImport("__libc_start_main"):
		return "_start"
	case f.mentionsImport("_ITM_deregisterTMCloneTable"):
		return "deregister_tm_clones"
	case f.mentionsImport("_ITM_registerTMCloneTable"):
		return "register_tm_clones"
	case f.mentionsImport("__gmon_start__"):
		return "call_weak_fn"
	case f.mentionsImport("__cxa_finalize"):
		return "__do_global_dtors_aux"
	}
	return ""
}

func (f *function) mentionsImport(name string) bool {
	calls := func(c flow.Call) bool { return c.Callee != nil && c.Callee.Symbol == name }
	return slices.ContainsFunc(f.Calls, calls) || slices.ContainsFunc(f.Nodes, func(n flow.Node) bool {
		if n.Op != flow.Imported && n.Op != ir.Load {
			return false
		}
		slot := f.p.Image.ImportAt(uint64(n.Imm))
		return slot != nil && slot.Name == name
	})
}

func (f *function) findRuntime() {
	if name := f.runtimeName(); name != "" {
		f.p.addRuntime(f.Function, name)
	}
}

func (p *program) addRuntime(f *flow.Function, name string) {
	p.byFunction[f.Index] = append(p.byFunction[f.Index], clue.Clue{Subject: clue.Subject{Is: clue.Function}, Kind: clue.Runtime, Name: name})
}

// findRuntimeNeighbours names the functions of crtbegin.o that no import shows. The linker keeps
// the four together, in this order. In a program that is not position-independent, none has an import.
func (p *program) findRuntimeNeighbours() {
	names := [...]string{"deregister_tm_clones", "register_tm_clones", "__do_global_dtors_aux", "frame_dummy"}
	callsOnly := func(f, callee *flow.Function) bool {
		return slices.ContainsFunc(f.Calls, func(c flow.Call) bool { return c.Callee == callee }) && len(f.Calls) <= 3
	}
	const span = 320 // bytes
	for i := 0; i+len(names) <= len(p.Functions) && p.Image.Format == "elf"; i++ {
		four := p.Functions[i : i+len(names)]
		isFinaliser := slices.Contains(p.Image.Starts, four[2].Entry) && callsOnly(four[2], four[0])
		if four[3].Entry-four[0].Entry <= span && callsOnly(four[3], four[1]) && isFinaliser {
			for j, f := range four {
				p.addRuntime(f, names[j])
			}
			return
		}
	}
}
