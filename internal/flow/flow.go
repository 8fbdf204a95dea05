// Package flow finds the functions of an image and puts each in SSA form, with its stack
// variables, parameters and results. It knows a processor only through its ir.Machine.
//
// The phases are:
//
//  1. Discovery decodes every function, with its jump tables and tail calls, and settles which
//     functions never return.
//  2. Bottom-up over the call graph, each function's frame is laid out and its SSA is built.
//  3. Demand, the number of bytes of each value that some use needs, flows through the whole
//     program. It gives the parameters, the results and the arguments of each call.
package flow

import (
	"context"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// Program is the code of an image.
type Program struct {
	Image        *image.Image
	Machine      *ir.Machine
	Profile      *profile.Profile
	Cxx          *cxx.Program // nil unless the image shows signs of C++
	Functions    []*Function  // by address
	Imports      []*Function  // by name
	Instructions int
	Warnings     []ctype.Warning

	byEntry  map[uint64]*Function
	imported map[string]*Function
	declared map[uint64]*profile.Function // by address
	stubs    stubs
	absolute map[uint64]bool // the addresses that relocations put in code
	bottomUp []*Function     // callees first
	precedes *graph.Graph    // over bottomUp: from the earlier end of each call to the later
}

// Function is a function of the image, or an import.
type Function struct {
	Index    int    // in Program.Functions or Program.Imports
	Entry    uint64 // with the mode bit; 0 for an import
	Size     uint64
	Symbol   string // empty if the image has no name for it
	Imported bool
	Exported bool
	Known    *profile.Function // its declaration, or nil
	// Expected is the type of the library parameter to which its address is passed, or nil.
	Expected *ctype.Type
	// Alloc lists the parameters whose product is the size of the memory that it returns.
	Alloc []int

	Unoptimised bool // each slot is one variable
	NoReturn    bool
	Variadic    bool
	Convention  string
	Params      []Param
	Results     []Param

	Nodes   []Node // Nodes[0] is Undefined; an operand of any node but a Phi comes before it
	Calls   []Call
	Exits   []Exit
	Objects []Object // by offset
	lists   []Value  // the operands of Phi nodes

	zeros zeros
	body  *body // until SSA replaces it
	summary
	method
}

// summary is what building a function's callers needs to know of it.
type summary struct {
	built      bool
	clobbers   ir.RegSet
	reads      ir.RegSet // the argument registers that it may read
	stackBytes int64     // of arguments that it may read
	pops       int64
	probe      probe
	entries    []Arg         // the value of each location that it may read on entry
	reach      map[Loc]reach // through each pointer argument
	named      [2]int        // if variadic, how many integer and float registers are named
	restStack  int64         // if variadic, where on the stack the unnamed arguments start
	addressed  bool          // its address is taken

	callers    []caller
	reentered  bool          // it calls itself, or a caller comes before it in bottomUp
	given      arity         // what its callers set up
	unset      ir.RegSet     // the argument registers that they do not
	ignored    ir.RegSet     // and those that they never set for its sake
	yields     ir.RegSet     // the result registers that it may leave a value in
	resultNeed map[Loc]uint8 // what callers read of each result register
}

// Loc is the place of an argument or result: a register, or a stack slot.
type Loc int32

// Stack is the location offset bytes past the first stack argument.
func Stack(offset int64) Loc { return Loc(ir.NumRegs + offset) }

// OnStack reports whether l is a stack slot.
func (l Loc) OnStack() bool { return l >= ir.NumRegs }

// Offset is the inverse of Stack.
func (l Loc) Offset() int64 { return int64(l - ir.NumRegs) }

// Param is a parameter or a result.
type Param struct {
	Loc   Loc
	Size  int32
	Float bool  // it is in a floating-point register
	Value Value // a parameter's value on entry; Undefined if nothing reads it
	// Half means that it is one of the two words of a number. The low one comes first.
	Half bool
	// Of is the index of the declared parameter that this is all or part of, or -1 if it points
	// to where the result goes.
	Of int32
}

// ReturnsInMemory reports whether the first of Params points to where the result goes.
func (f *Function) ReturnsInMemory() bool { return len(f.Params) > 0 && f.Params[0].Of < 0 }

// Arg is the value in a location.
type Arg struct {
	Loc   Loc
	Value Value
}

// Call is a call site.
type Call struct {
	Node   Value
	Callee *Function // nil if indirect; then the node's A is the target
	Tail   bool
	Args   []Arg // everything that could be an argument
	// Passed are the arguments in order. The callee's Params come first, if it has any.
	Passed  []Actual
	Results []Arg
}

// Actual is an argument that a call passes.
type Actual struct {
	Param
	Format *ctype.Type // what a format string says of it, or nil
}

// Exit is a return, with the values in the result registers.
type Exit struct {
	Addr   uint64
	Values []Arg
}

// Object is a stack variable whose address is taken.
type Object struct {
	Offset, Size int64 // from the stack pointer on entry; the most bytes that it can cover
}

// In returns the value that the call has in a location.
func (c *Call) In(l Loc) Value { return find(c.Args, l) }

// In returns the value that the function returns in a location.
func (e *Exit) In(l Loc) Value { return find(e.Values, l) }

func find(args []Arg, l Loc) Value {
	for _, a := range args {
		if a.Loc == l {
			return a.Value
		}
	}
	return Undefined
}

// Analyse finds and analyses every function of an image.
func Analyse(ctx context.Context, m *image.Image, machine *ir.Machine, known *profile.Profile, pool parallel.Pool) (*Program, error) {
	p := &Program{Image: m, Machine: machine, Profile: known, byEntry: map[uint64]*Function{}}
	p.findAbsolute()
	p.readClasses()
	p.declareImports()
	if err := p.discover(ctx, pool.Silent("decode")); err != nil {
		return nil, err
	}
	p.declareFunctions()
	p.orderFunctions()
	if err := p.build(ctx, pool); err != nil {
		return nil, err
	}
	return p, p.findSignatures(ctx, pool.Silent("signatures"))
}

// orderFunctions puts callees before their callers, recursion aside.
func (p *Program) orderFunctions() {
	var calls []graph.Edge
	for _, f := range p.Functions {
		for _, entry := range f.body.callees {
			if callee := p.byEntry[entry]; callee != nil {
				calls = append(calls, graph.Edge{From: int32(f.Index), To: int32(callee.Index)})
			}
		}
	}
	var components graph.Components
	components.Set(graph.New(len(p.Functions), calls))
	rank := make([]int32, len(p.Functions))
	for component := range int32(components.Len()) {
		for _, i := range components.Members(component) {
			rank[i], p.bottomUp = int32(len(p.bottomUp)), append(p.bottomUp, p.Functions[i])
		}
	}
	for i, c := range calls {
		callee := p.Functions[c.To]
		callee.reentered = callee.reentered || rank[c.From] <= rank[c.To]
		calls[i] = graph.Edge{From: min(rank[c.From], rank[c.To]), To: max(rank[c.From], rank[c.To])}
	}
	p.precedes = graph.New(len(p.Functions), slices.DeleteFunc(calls, func(c graph.Edge) bool { return c.From == c.To }))
}

// calleesFirst calls work for every function in parallel. If it looks only at the function and
// its callees, the effect is that of going through bottomUp.
func (p *Program) calleesFirst(ctx context.Context, pool parallel.Pool, phase string, work func(worker int, f *Function)) error {
	return pool.InOrder(ctx, phase, p.precedes, func(worker int, rank int32) { work(worker, p.bottomUp[rank]) })
}

// build puts every function in SSA form.
func (p *Program) build(ctx context.Context, pool parallel.Pool) error {
	builders, failures := parallel.PerWorker[builder](pool), make([]error, len(p.Functions))
	err := p.calleesFirst(ctx, pool, "ssa", func(worker int, f *Function) {
		b := builders[worker]
		if failures[f.Index] = parallel.Try(func() { b.build(p, f) }); failures[f.Index] != nil {
			if b.steps < 0 {
				failures[f.Index] = errTangled
			}
			*b = builder{}
			f.Nodes, f.Calls, f.Exits, f.Objects, f.entries, f.zeros = make([]Node, 1), nil, nil, nil, nil, zeros{}
		}
		f.body = nil
	})
	for i, failure := range failures {
		if failure != nil {
			p.warn(p.Address(p.Functions[i]), "function skipped: %v", failure)
		}
	}
	return err
}

func (p *Program) warn(addr uint64, format string, args ...any) {
	p.Warnings = append(p.Warnings, ctype.Warning{Address: addr, Message: fmt.Sprintf(format, args...)})
}

// Address is where a function starts, without the mode bit.
func (p *Program) Address(f *Function) uint64 { return f.Entry &^ p.Machine.ModeBit }

// FunctionAt returns the function or import that a code address or an import slot stands for.
func (p *Program) FunctionAt(addr uint64) *Function {
	if f := p.byEntry[addr]; f != nil {
		return f
	}
	if to := p.resolve(addr); to.imported != nil {
		return to.imported
	} else if to.entry != addr {
		return p.byEntry[to.entry]
	}
	return nil
}

// Import returns the function that stands for an imported symbol.
func (p *Program) Import(name string) *Function { return p.imported[name] }

// Location spells a location as ctype.Param does.
func (p *Program) Location(l Loc) string {
	if l.OnStack() {
		return fmt.Sprintf("stack+%d", l.Offset())
	}
	return p.Machine.Names[l]
}
