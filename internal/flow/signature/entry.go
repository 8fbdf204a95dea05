package signature

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// On Windows no import is handed the address of main. The C runtime's startup code is linked into
// the file and calls it directly, so it is told by the arguments of that call.

// findMain names and types the function that the startup code or the loader calls.
func (s *finder) findMain() {
	m := s.p.Image
	entry := s.p.ByEntry[m.Entry]
	switch {
	case m.Subsystem != "": // no C runtime starts it
	case m.LibraryEntry != 0:
		s.findDllMain(s.p.FunctionAt(m.LibraryEntry))
	case m.Format == "pe" && m.Entry != 0:
		s.findWindowsMain(s.p.FunctionAt(m.Entry))
	// An entry point with another name was chosen by hand, and need not be like main.
	case m.EntryIsMain && entry != nil && (entry.Symbol == "" || entry.Symbol == "main"):
		s.expectNamed(entry, "main", s.mainType(narrow))
	}
}

// isProcessStart reports whether a function is where the kernel starts a process. What it reads
// from registers and the stack is the loader's business, and no C parameter.
func (s *finder) isProcessStart(f *model.Function) bool {
	m := s.p.Image
	isEntry := m.Format == "elf" && f.Entry == m.Entry && !f.Imported
	return isEntry && len(f.Callers) == 0 && f.NoReturn
}

// startupCode lists the functions that are a few calls from an entry point, nearest first.
func (s *finder) startupCode(entry *model.Function) []*model.Function {
	const depth, most = 3, 64
	const mostCalls = 256 // startup code is short, and the search of its calls is quadratic
	if entry == nil || entry.Imported {
		return nil
	}
	list := []*model.Function{entry}
	for level, start := 1, 0; level < depth; level++ {
		end := len(list)
		for _, f := range list[start:end] {
			for _, c := range f.Calls[:min(len(f.Calls), mostCalls)] {
				callee := c.Callee
				if callee == nil && c.Tail {
					callee = s.functionAddressedBy(f)
				}
				if isInternal(callee) && len(list) < most && !slices.Contains(list, callee) {
					list = append(list, callee)
				}
			}
		}
		start = end
	}
	return slices.DeleteFunc(list, func(f *model.Function) bool { return len(f.Calls) > mostCalls })
}

// functionAddressedBy returns the first function whose address another computes, or nil. With pointer
// authentication, Visual C++ makes a tail call through a register.
func (s *finder) functionAddressedBy(f *model.Function) *model.Function {
	for i := range f.Nodes {
		if n := &f.Nodes[i]; n.Op == ir.Address && n.Imm%pageSize != 0 && s.p.ByEntry[uint64(n.Imm)] != nil {
			return s.p.ByEntry[uint64(n.Imm)]
		}
	}
	return nil
}

// pageSize is what adrp rounds to. Its result is only the first half of an address.
const pageSize = 1 << 12

func isInternal(f *model.Function) bool { return f != nil && !f.Imported }

// argument returns the node behind the nth argument of a call whose arguments are all words.
func (s *finder) argument(f *model.Function, c *model.Call, n int) *model.Node {
	v := f.Source(c.In(s.wordArgument("", n)), 0)
	if f.Nodes[v].Op == ir.Extend {
		v = f.Source(f.Nodes[v].A, 0)
	}
	return &f.Nodes[v]
}

func (s *finder) findWindowsMain(entry *model.Function) {
	for _, f := range s.startupCode(entry) {
		for i := range f.Calls {
			switch c := &f.Calls[i]; {
			case !isInternal(c.Callee):
			case s.callsWinMain(f, c):
				text := s.startupText(f)
				s.expectNamed(c.Callee, text.prefix()+"WinMain", s.winMainType(text))
				return
			case s.callsMain(f, c):
				text := s.startupText(f)
				s.expectNamed(c.Callee, text.prefix()+"main", s.mainType(text))
				s.findWinMainBehind(c.Callee, text)
				return
			}
		}
	}
}

// findWinMainBehind handles MinGW, whose runtime supplies a main that only calls WinMain.
func (s *finder) findWinMainBehind(main *model.Function, text characters) {
	for i := range main.Calls {
		if c := &main.Calls[i]; isInternal(c.Callee) && s.callsWinMain(main, c) {
			s.expectNamed(c.Callee, text.prefix()+"WinMain", s.winMainType(text))
		}
	}
}

// callsMain recognises
//
//	exit(main(*__p___argc(), *__p___argv(), environment));
//
// where the first two may be globals instead.
func (s *finder) callsMain(f *model.Function, c *model.Call) bool {
	argc, argv := s.argument(f, c, 0), s.argument(f, c, 1)
	loads := func(n *model.Node, size int) bool {
		from := f.Nodes[f.Source(n.A, 0)].Op
		isVariable := from == ir.Nop || from == ir.Address || from == model.Result
		return n.Op == ir.Load && int(n.Size) == size && isVariable
	}
	return loads(argc, 4) && loads(argv, f.Machine.PointerSize) && (c.Callee.NoReturn || s.handsResultOn(f, c))
}

// handsResultOn reports whether the result of a call is the first argument of another. An exit that is
// linked in is not always seen never to return.
func (s *finder) handsResultOn(f *model.Function, c *model.Call) bool {
	return slices.ContainsFunc(f.Calls, func(exit model.Call) (found bool) {
		if exit.Callee != nil {
			s.leaves(f, f.Source(exit.In(s.wordArgument("", 0)), 0), func(v model.Value) {
				n := &f.Nodes[f.Source(v, 0)]
				found = found || n.Op == model.Result && n.A == c.Node
			})
		}
		return found
	})
}

// callsWinMain recognises
//
//	WinMain(&__ImageBase, NULL, commandLine, show);
func (s *finder) callsWinMain(f *model.Function, c *model.Call) bool {
	previous := s.argument(f, c, 1)
	isNull := previous.Op == ir.Const && previous.Imm == 0
	passesFour := s.argument(f, c, 2).Op != ir.Nop && s.argument(f, c, 3).Op != ir.Nop
	return isNull && passesFour && s.isOwnModule(f, s.argument(f, c, 0))
}

// isOwnModule reports whether a node is the handle of the program's module, which is its base address.
func (s *finder) isOwnModule(f *model.Function, n *model.Node) bool {
	switch n.Op {
	case ir.Const, ir.Address:
		return s.p.Wrap(n.Imm) == s.p.Image.Base
	case model.Result:
		callee := f.CallOf(n).Callee
		return callee != nil && strings.HasPrefix(callee.Symbol, "GetModuleHandle")
	case ir.Load: // MinGW reaches it through a pointer
		base, _ := f.Constant(n.A)
		target, ok := s.p.Image.PointerAt(s.p.Wrap(base + n.Imm))
		return ok && target == s.p.Image.Base
	}
	return false
}

// findDllMain finds the function that the runtime hands the loader's notifications to.
func (s *finder) findDllMain(entry *model.Function) {
	for _, f := range s.startupCode(entry) {
		if main := s.dllMainCalledBy(f); main != nil {
			s.expectNamed(main, "DllMain", s.dllMainType())
			break
		}
	}
	if isInternal(entry) {
		s.expect(entry, s.dllMainType())
	}
}

// dllMainCalledBy recognises the runtime's answer to a DllMain that fails:
//
//	if (!DllMain(instance, reason, reserved) && reason == DLL_PROCESS_ATTACH)
//		DllMain(instance, DLL_PROCESS_DETACH, reserved);
func (s *finder) dllMainCalledBy(f *model.Function) *model.Function {
	handsOn := func(c *model.Call) bool {
		return isInternal(c.Callee) && s.argument(f, c, 0).Op == model.Entry
	}
	detaches := func(c *model.Call) bool {
		reason := s.argument(f, c, 1)
		return reason.Op == ir.Const && reason.Imm == 0 || reason.Op == model.Result // the result that was 0
	}
	calls := slices.Clone(f.Calls)
	slices.SortFunc(calls, func(a, b model.Call) int { return cmp.Compare(f.Nodes[a.Node].Addr, f.Nodes[b.Node].Addr) })
	var undone *model.Function
	for i := 1; i < len(calls); i++ {
		first, second := &calls[i-1], &calls[i]
		switch {
		case !handsOn(first) || !handsOn(second) || !detaches(second):
		case first.Callee == second.Callee && !detaches(first):
			return first.Callee
		// That call may have been moved away. The runtime's own parts are detached after DllMain.
		case first.Callee != second.Callee && detaches(first):
			undone = cmp.Or(undone, first.Callee)
		}
	}
	return undone
}

func (s *finder) expectNamed(f *model.Function, name string, t *ctype.Type) {
	if s.expect(f, t) && f.Symbol == "" {
		f.Symbol = name
	}
}

// characters is the kind of text that a program asks its runtime for.
type characters uint8

const (
	unknownText characters = iota
	narrow
	wide
)

func (c characters) prefix() string {
	if c == wide {
		return "w"
	}
	return ""
}

// startupImports are the functions by which startup code fetches its arguments.
var startupImports = map[string]characters{
	"__getmainargs": narrow, "_configure_narrow_argv": narrow, "__p___argv": narrow, "GetCommandLineA": narrow,
	"__wgetmainargs": wide, "_configure_wide_argv": wide, "__p___wargv": wide, "GetCommandLineW": wide,
}

// startupText goes by the calls of the function that calls main, and then by the runtime's imports.
// A universal runtime that is linked statically shows neither.
func (s *finder) startupText(startup *model.Function) characters {
	for _, c := range startup.Calls {
		if c.Callee != nil && startupImports[c.Callee.Symbol] != unknownText {
			return startupImports[c.Callee.Symbol]
		}
	}
	for _, name := range []string{"__wgetmainargs", "_configure_wide_argv", "__getmainargs", "_configure_narrow_argv"} {
		if s.p.Import(name) != nil {
			return startupImports[name]
		}
	}
	return unknownText
}

var intType = &ctype.Type{Kind: ctype.Int, Size: 4, Sign: ctype.Signed}

func (s *finder) pointerTo(t *ctype.Type) *ctype.Type {
	return &ctype.Type{Kind: ctype.Pointer, Size: int64(s.p.Machine.PointerSize), Elem: t}
}

// libraryType returns a type of the profile, or else a stand-in.
func (s *finder) libraryType(name string, standIn *ctype.Type) *ctype.Type {
	if t := s.p.Profile.Type(name); t != nil {
		return t
	}
	return standIn
}

func (s *finder) textType(c characters) *ctype.Type {
	switch c {
	case narrow:
		return s.pointerTo(&ctype.Type{Kind: ctype.Char, Size: 1})
	case wide:
		return s.pointerTo(s.libraryType("wchar_t", &ctype.Type{Kind: ctype.Int, Size: 2, Sign: ctype.Unsigned}))
	}
	return s.pointerTo(&ctype.Type{Kind: ctype.Void})
}

func (s *finder) mainType(c characters) *ctype.Type {
	return returningInt(ctype.Param{Name: "argc", Type: intType}, ctype.Param{Name: "argv", Type: s.pointerTo(s.textType(c))})
}

func (s *finder) winMainType(c characters) *ctype.Type {
	instance := s.libraryType("HINSTANCE", s.textType(unknownText))
	return returningInt(ctype.Param{Name: "instance", Type: instance}, ctype.Param{Name: "previous", Type: instance},
		ctype.Param{Name: "command_line", Type: s.textType(c)}, ctype.Param{Name: "show", Type: intType})
}

func (s *finder) dllMainType() *ctype.Type {
	untyped, reason := s.textType(unknownText), &ctype.Type{Kind: ctype.Int, Size: 4, Sign: ctype.Unsigned}
	return returningInt(ctype.Param{Name: "instance", Type: s.libraryType("HINSTANCE", untyped)},
		ctype.Param{Name: "reason", Type: reason}, ctype.Param{Name: "reserved", Type: untyped})
}

func returningInt(params ...ctype.Param) *ctype.Type {
	return &ctype.Type{Kind: ctype.Func, Elem: intType, Params: params}
}
