package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
)

// Real programs seldom go past these.
const (
	mostParams    = 32
	largestStruct = 1 << 20
)

type checker struct {
	image     *image.Image
	machine   *ir.Machine
	functions map[uint64]*ctype.Function // by entry
	constants []int64                    // those in the code that could be the size of a huge struct
	signs     []string
}

// check lists the signs of nonsense in the result for an image.
func check(m *image.Image, result *ctype.Program) ([]string, error) {
	machine, err := lift.For(m)
	if err != nil {
		return nil, err
	}
	c := &checker{image: m, machine: machine, functions: map[uint64]*ctype.Function{}}
	for _, f := range result.Functions {
		c.functions[entryOf(f)] = f
	}
	for _, w := range result.Warnings {
		if strings.Contains(w.Message, "internal error") {
			c.report("%s", w.Message)
		}
	}
	for _, f := range slices.Concat(result.Functions, result.Imports) {
		if n := len(f.Type.Params); n > mostParams {
			c.report("%#x %s has %d parameters", f.Address, f.Name, n)
		}
	}
	for i := range result.Functions {
		c.checkBounds(result.Functions[i:])
	}
	c.checkStructs(result)
	return c.signs, nil
}

func (c *checker) report(format string, args ...any) {
	c.signs = append(c.signs, fmt.Sprintf(format, args...))
}

func entryOf(f *ctype.Function) uint64 {
	if f.Thumb {
		return f.Address | 1
	}
	return f.Address
}

// checkBounds checks the first of some functions against its code and against the next.
func (c *checker) checkBounds(functions []*ctype.Function) {
	f := functions[0]
	paths := c.walk(f)
	if f.NoReturn && paths.returnsAt != 0 {
		c.report("%#x %s is _Noreturn, but returns at %#x", f.Address, f.Name, paths.returnsAt)
	}
	// Assembly can have several entries, and then says so with symbols.
	if len(functions) < 2 || c.image.SymbolAt(entryOf(functions[1])) != nil {
		return
	}
	next := functions[1]
	branchesInto := slices.ContainsFunc(paths.branches, func(in ir.Inst) bool {
		return in.Addr < next.Address && uint64(in.Imm) > entryOf(next) && uint64(in.Imm) < next.Address+next.Size
	})
	if next.Address < f.Address+f.Size || branchesInto {
		c.report("%#x %s starts inside %s", next.Address, next.Name, f.Name)
	}
}

// paths is what can be reached from a function's entry.
type paths struct {
	returnsAt uint64
	branches  []ir.Inst // the conditional ones
}

// walk follows direct jumps, and goes past a call only if the result says that the callee returns.
// It takes no notice of unwind ranges or of the function's size.
func (c *checker) walk(f *ctype.Function) (p paths) {
	seen := map[uint64]bool{}
	var code []ir.Inst
	var low int64
	for work := []uint64{entryOf(f)}; len(work) > 0; {
		addr := work[len(work)-1]
		work = work[:len(work)-1]
		if other := c.functions[addr]; seen[addr] || other != nil && other != f {
			continue
		}
		seen[addr] = true
		var next uint64
		var goesOn bool
		code, next, goesOn = c.machine.Lift(code[:0], addr)
		for _, in := range code {
			target := uint64(in.Imm)
			switch in.Op {
			case ir.Const:
				low = in.Imm
				c.note(in.Imm)
			case ir.Or: // the second half of a constant
				c.note(low | in.Imm)
			case ir.Branch:
				work, p.branches = append(work, target), append(p.branches, in)
			case ir.Jump:
				if goesOn = false; in.A == ir.None && c.isCode(target) {
					work = append(work, target)
				}
			case ir.Call:
				callee := c.functions[target]
				goesOn = in.A == ir.None && callee != nil && !callee.NoReturn && !c.endsRange(addr, next)
			case ir.Return:
				goesOn, p.returnsAt = false, addr
			case ir.Trap:
				goesOn = false
			}
		}
		if goesOn {
			work = append(work, next)
		}
	}
	return p
}

func (c *checker) note(constant int64) {
	if constant > largestStruct {
		c.constants = append(c.constants, constant)
	}
}

func (c *checker) isCode(addr uint64) bool {
	s := c.image.Section(addr)
	return s != nil && s.Kind == image.Code
}

// endsRange reports whether a call is the last instruction of an unwind range, as one is that the
// compiler knew would not return.
func (c *checker) endsRange(call, next uint64) bool {
	u := c.image.UnwindOver(call)
	return u != nil && u.End == next
}

// checkStructs reports each huge struct that is not mostly arrays, and whose size the code never names.
func (c *checker) checkStructs(result *ctype.Program) {
	work := slices.Clone(result.Types)
	for _, f := range slices.Concat(result.Functions, result.Imports) {
		work = append(work, f.Type)
		for _, local := range f.Locals {
			work = append(work, local.Type)
		}
	}
	for _, g := range result.Globals {
		work = append(work, g.Type)
	}
	seen := map[*ctype.Type]bool{nil: true}
	for i := 0; i < len(work); i++ {
		t := work[i]
		if seen[t] {
			continue
		}
		seen[t], work = true, append(work, t.Elem)
		for _, field := range t.Fields {
			work = append(work, field.Type)
		}
		for _, param := range t.Params {
			work = append(work, param.Type)
		}
		if t.IsRecord() && t.Size > largestStruct && !c.isBacked(t) {
			c.report("struct %s has %d bytes", t.Name, t.Size)
		}
	}
}

func (c *checker) isBacked(t *ctype.Type) bool {
	const tail = 4096 // of an allocation, which no code need use
	var nested int64  // a nested struct is checked by itself
	for _, field := range t.Fields {
		if u := field.Type.Underlying(); u.Kind == ctype.Array || u.IsRecord() {
			nested += u.Size
		}
	}
	return 2*nested > t.Size || slices.ContainsFunc(c.constants, func(n int64) bool { return n >= t.Size && n < t.Size+tail })
}
