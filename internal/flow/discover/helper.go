package discover

import (
	"slices"
	"strings"
	"sync"

	"github.com/retyper/retyper/internal/flow/abstract"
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
	// opaque means that its code makes no sense as a function, so it is reported as void (void).
	opaque bool
}

type helperKind uint8

const (
	ordinary   helperKind = iota // not a helper
	inlined                      // it stands for some operations, or for none
	dispatcher                   // it jumps to the address in a register
	returner                     // a jump to it is a return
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
	{"x86_return_thunk", func(*ir.Machine) helper { return helper{kind: returner, opaque: true} }},
	{"x86_indirect_thunk_* llvm_retpoline_* llvm_external_retpoline_*", func(*ir.Machine) helper { return helper{kind: dispatcher, opaque: true} }},
}

func noEffect(*ir.Machine) helper { return helper{kind: inlined, opaque: true} }

// tracingHook is mcount. It keeps every argument register, unless the return address is in a
// register too: then it is called as any function is.
func tracingHook(m *ir.Machine) helper {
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
	h := hs.byBehaviour(to.Entry, depth)
	if s := hs.p.Image.SymbolAt(to.Entry); s != nil && (h.kind == ordinary || h.kind == empty) && hs.named(s.Name) != notHelper {
		return hs.named(s.Name)
	}
	return h
}

// helperOf returns the helper that a call goes to, or notHelper.
func (d *decoder) helperOf(call *ir.Inst) *helper {
	var to model.Destination
	switch target := d.regs.Get(call.A); {
	case d.expansions >= maxExpansions:
		return notHelper
	case call.A == ir.None:
		to = d.p.Resolve(uint64(call.Imm))
	case target.Kind == abstract.ImportAddr:
		to = d.p.ImportAt(uint64(target.N))
	case target.Kind == abstract.Address:
		to = d.p.Resolve(uint64(target.N))
	default:
		return notHelper
	}
	h := d.helpers.at(to)
	isTail := call.Attr&model.TailCall != 0
	switch {
	case h.kind == ordinary, h.kind == returner && !isTail:
		return notHelper
	case h.kind == empty && (isTail || !d.beforePrologue()):
		return notHelper
	case to.Entry != model.Nowhere:
		d.Called, d.Callees = append(d.Called, to.Entry), append(d.Callees, to.Entry)
	}
	d.expansions++
	return h
}

// maxExpansions bounds the helpers that one instruction expands to, since they may call each other.
const maxExpansions = 8

// beforePrologue reports whether the latest operation is the first of the function to do anything.
func (d *decoder) beforePrologue() bool {
	const landingMarks = 2 // such as endbr64
	before := d.Code[:len(d.Code)-1]
	return len(before) <= landingMarks && !slices.ContainsFunc(before, func(in ir.Inst) bool { return in.Op != ir.Nop })
}

// expandCall replaces the call at a position, if it goes to a helper, and reports whether it did.
func (d *decoder) expandCall(i int) bool {
	call, m := d.Code[i], d.p.Machine
	if d.isRetpoline(&call) {
		jump := []ir.Inst{moveStack(m, -int64(m.ReturnAddress)), {Op: ir.Jump, Imm: call.Imm}}
		d.Code = slices.Replace(d.Code, i, i+1, placedAt(call.Addr, jump)...)
		return true
	}
	h := d.helperOf(&call)
	if h.kind == dispatcher {
		d.Code[i].A, d.Code[i].Imm = h.target, 0
	}
	if h.kind != inlined && h.kind != empty {
		return false
	}
	code := slices.Concat([]ir.Inst{{}}, h.code)
	if word := int64(m.ReturnAddress); h.pushes && word > 0 {
		push := []ir.Inst{
			{Op: ir.Clobber, Size: uint8(word), Dst: ir.Temp},
			{Op: ir.Store, Size: uint8(word), A: m.StackPointer, Imm: -word, C: ir.Temp},
			moveStack(m, -word),
		}
		code = slices.Concat(push, h.code, []ir.Inst{moveStack(m, word)})
	}
	d.Code = slices.Replace(d.Code, i, i+1, placedAt(call.Addr, code)...)
	return true
}

// placedAt gives the address of a call site to the calls in a helper's code, and to the operations
// that come from no instruction.
func placedAt(site uint64, code []ir.Inst) []ir.Inst {
	for i := range code {
		if code[i].Addr == 0 || code[i].Op == ir.Call {
			code[i].Addr = site
		}
	}
	return code
}

// expandJump emits the effect of a jump to an inlined helper, which then returns for the function.
func (d *decoder) expandJump(site uint64, h *helper) {
	code, first := placedAt(site, slices.Clone(h.code)), len(d.Code)
	if !h.tail {
		d.Code = append(append(d.Code, code...), ir.Inst{Addr: site, Op: ir.Return})
		d.interpret(first, 0)
		return
	}
	if d.Code = append(d.Code, code[:len(code)-1]...); d.interpret(first, 0) {
		d.leave(code[len(code)-1], true)
	}
}
