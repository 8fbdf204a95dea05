package discover

import (
	"slices"
	"strings"
	"sync"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// helper is code that a compiler calls outside the calling convention. The decoder replaces each
// call to one with its effect, so later phases see neither a call nor the registers that one destroys.
type helper struct {
	kind   helperKind
	code   []ir.Inst // inlined: its effect
	tail   bool      // inlined: the last of code is a call that it makes by a jump
	pushes bool      // inlined: code expects the return address where a call puts it
	target ir.Reg    // dispatcher
	table  caseTable // switcher
	// opaque means that its code makes no sense as a function, so it is reported as void (void).
	opaque bool
}

type helperKind uint8

const (
	ordinary   helperKind = iota // not a helper
	inlined                      // it stands for some operations, or for none
	dispatcher                   // it jumps to the address in a register
	returner                     // a jump to it is a return
	switcher                     // it goes to a case of the table after the call
	// empty only returns. That makes it a disabled tracing hook if it is called before the
	// prologue, and otherwise an ordinary function.
	empty
)

// helperNames lists the helpers that are known by name, because their code is in another file or
// is patched at run time. Leading underscores do not count, and * stands for the name of a register.
var helperNames = []struct {
	names string
	make  func(m *ir.Machine) helper
}{
	{"fentry__ chkstk_ms chkstk_darwin " + strings.TrimLeft(image.GuardCheck, "_"), noEffect},
	{"mcount", tracingHook},
	{"gnu_mcount_nc", popsLink},
	{"chkstk alloca_probe", importedProbe},
	{"x86_return_thunk", returnThunk},
	{"x86_indirect_thunk_* llvm_retpoline_* llvm_external_retpoline_*", indirectThunk},
}

func noEffect(*ir.Machine) helper { return helper{kind: inlined, opaque: true} }

func returnThunk(*ir.Machine) helper   { return helper{kind: returner, opaque: true} }
func indirectThunk(*ir.Machine) helper { return helper{kind: dispatcher, opaque: true} }

// tracingHook is mcount. It keeps every argument register, unless the return address is in a
// register too: then it is called as any function is.
func tracingHook(m *ir.Machine) helper {
	if m.ABI == ir.O32 { // its caller keeps the return address in $at, and makes room for it to use
		return helper{kind: inlined, opaque: true, code: []ir.Inst{moveStack(m, 2*int64(m.PointerSize))}}
	}
	if m.Link != ir.None {
		return helper{}
	}
	return noEffect(m)
}

// popsLink is a tracing hook that removes the return address which its caller has pushed.
func popsLink(m *ir.Machine) helper {
	return helper{kind: inlined, opaque: true, code: []ir.Inst{moveStack(m, int64(m.PointerSize))}}
}

func importedProbe(m *ir.Machine) helper { return probeHelper(m, m.CalleePops) }

func moveStack(m *ir.Machine, by int64) ir.Inst {
	return ir.Inst{Op: ir.Add, Size: uint8(m.PointerSize), Dst: m.StackPointer, A: m.StackPointer, Imm: by}
}

// helpers recognises the helpers of a program. It is safe for concurrent use.
type helpers struct {
	p        *model.Program
	byName   map[string]*helper
	byEntry  sync.Map
	reserved ir.RegSet // see outliningTargets
	outlines bool
}

func newHelpers(p *model.Program) *helpers {
	hs := &helpers{p: p, byName: map[string]*helper{}}
	for _, row := range helperNames {
		for name := range strings.FieldsSeq(row.names) {
			h := row.make(p.Machine)
			stem, hasRegister := strings.CutSuffix(name, "*")
			if !hasRegister {
				hs.byName[name] = &h
				continue
			}
			for r, register := range p.Machine.Names {
				through := h
				through.target = ir.Reg(r)
				hs.byName[stem+register] = &through
			}
		}
	}
	reserved, outlines := outliningTargets[p.Image.Target.Arch]
	hs.outlines = outlines && p.Image.Go == nil // Go's convention uses every register
	hs.reserved = ir.SetOf(ir.Reg(max(slices.Index(p.Machine.Names, reserved), 0)))
	return hs
}

var notHelper = &helper{}

func (hs *helpers) named(symbol string) *helper {
	if h := hs.byName[strings.TrimLeft(symbol, "_")]; h != nil && (symbol[0] == '_' || symbol == "mcount") {
		return h
	}
	return notHelper
}

// at returns the helper at a destination, or notHelper.
func (hs *helpers) at(to model.Destination) *helper {
	if to.Imported != nil || to.Entry == model.Nowhere {
		return hs.recognise(to, 0)
	}
	h, known := hs.byEntry.Load(to.Entry)
	if !known {
		h = hs.recognise(to, 0)
		hs.byEntry.Store(to.Entry, h)
	}
	return h.(*helper)
}

// maxNesting bounds helpers within helpers.
const maxNesting = 3

func (hs *helpers) recognise(to model.Destination, depth int) *helper {
	switch {
	case to.Imported != nil:
		return hs.named(to.Imported.Symbol)
	case to.Entry == model.Nowhere, depth == maxNesting:
		return notHelper
	}
	if hs.isUnrolledLoop(to.Entry) {
		h := noEffect(hs.p.Machine)
		return &h
	}
	h := hs.byBehaviour(to.Entry, depth)
	if s := hs.p.Image.SymbolAt(to.Entry); s != nil && (h.kind == ordinary || h.kind == empty) && hs.named(s.Name) != notHelper {
		return hs.named(s.Name)
	}
	return h
}

// isUnrolledLoop reports whether an address is within one of Go's functions. Its compiler clears
// and copies memory by a call into an unrolled loop, as far from the end as the size requires.
func (hs *helpers) isUnrolledLoop(addr uint64) bool {
	code := hs.p.Image.Go
	if code == nil || addr < code.Start || addr >= code.End {
		return false
	}
	u := hs.p.Image.UnwindOver(addr)
	return u != nil && u.Start != addr
}
