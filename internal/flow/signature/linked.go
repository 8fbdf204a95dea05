package signature

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// Declare gives a function a declaration that was found after discovery, under the convention of a machine.
func Declare(p *model.Program, m *ir.Machine, f *model.Function, known *profile.Function) {
	under := *p
	under.Machine = m
	declare(&under, f, known)
}

// SortImports restores the order of p.Imports after some were added or renamed.
func SortImports(p *model.Program) {
	slices.SortStableFunc(p.Imports, func(a, b *model.Function) int { return cmp.Compare(a.Symbol, b.Symbol) })
	for i, f := range p.Imports {
		f.Index = i
	}
}

// findStaticMain names and types main in a static program, whatever its C library.
// Every one of them begins much like this, at the entry point or in the function that it calls:
//
//	__libc_start_main(main, argc, argv, ...);
func (s *finder) findStaticMain() {
	entry := s.p.ByEntry[s.p.Image.Entry]
	if !s.p.Image.Static || s.p.Image.Go != nil || entry == nil {
		return
	}
	if main := s.mainPassedFrom(entry); main != nil {
		s.expectNamed(main, "main", s.mainType(narrow))
	}
}

func (s *finder) mainPassedFrom(entry *model.Function) *model.Function {
	// A static PIE reaches the call through a pointer, after it has relocated itself.
	for _, f := range s.p.Functions {
		if f.Origin.Name == startMain {
			for _, c := range f.Callers {
				if main := s.mainPassedBy(c.From, c.Call); main != nil {
					return main
				}
			}
		}
	}
	const depth, mostCalls = 2, 3
	for f, level := entry, 0; level < depth && f != nil && len(f.Calls) > 0 && len(f.Calls) <= mostCalls; level++ {
		for i := range f.Calls {
			if main := s.mainPassedBy(f, &f.Calls[i]); main != nil {
				return main
			}
		}
		f = f.Calls[0].Callee
	}
	return nil
}

// mainPassedBy returns the function whose address a call passes first, if argc and argv may follow.
func (s *finder) mainPassedBy(f *model.Function, c *model.Call) *model.Function {
	first := s.argument(f, c, 0)
	if !s.p.IsAddress(first) || s.argument(f, c, 1).Op == ir.Const || s.argument(f, c, 2).Op == ir.Const {
		return nil
	}
	return s.p.ByEntry[s.behindWrapper(s.p.Wrap(first.Imm))]
}

// behindWrapper looks through the jump to main that glibc puts straight after the entry point's code.
func (s *finder) behindWrapper(addr uint64) uint64 {
	const longestStart, mostInstructions = 128, 2
	for i, at := 0, addr; i < mostInstructions && addr-s.p.Image.Entry < longestStart; i++ {
		code, next, ok := s.p.Machine.Lift(nil, at)
		if ok && code[0].Op == ir.Jump && code[0].A == ir.None {
			return uint64(code[0].Imm)
		} else if at = next; !ok || code[0].Op != ir.Nop {
			break
		}
	}
	return addr
}
