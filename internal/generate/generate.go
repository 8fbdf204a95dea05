// Package generate turns SSA and profiles into constraints, as in the paper's appendix A.
// Each constraint carries the address of the instruction behind it.
//
// Copies make no constraints. Each value is first reduced to a form, root + offset + stride·i,
// and only roots get type variables.
package generate

import (
	"context"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// program is what the generators of all functions share. They only read it.
type program struct {
	*flow.Program
	out  *constraint.Program
	word uint8
	// pointerTo holds the atom of a pointer to each built-in scalar, which scanf needs.
	pointerTo   map[constraint.Atom]constraint.Atom
	socketAtoms map[int64]constraint.Atom // by address family
	names       map[string]bool
}

// Generate returns the constraints of a program. Its procedures are the functions, then the
// imports, in their order, then the initialisers. It frees each function's SSA once done with it.
func Generate(ctx context.Context, code *flow.Program, pool parallel.Pool) (*constraint.Program, []ctype.Warning, error) {
	p := &program{Program: code, word: uint8(code.Machine.PointerSize), names: map[string]bool{},
		out: &constraint.Program{Target: code.Image.Target, Lattice: constraint.NewLattice()}}
	p.internAtoms()
	p.internSocketAtoms()
	p.declareClasses()
	p.declareProcedures()
	generators := parallel.PerWorker[generator](pool)
	references, failures := make([][]reference, len(code.Functions)), make([]error, len(code.Functions))
	err := pool.Each(ctx, "constraints", len(code.Functions), func(worker, i int) {
		g, proc := generators[worker], p.out.Procedures[i]
		if code.Functions[i].IsReplaced() {
			return
		}
		if failures[i] = parallel.Try(func() { references[i] = g.generate(p, code.Functions[i], proc) }); failures[i] != nil {
			*g, proc.Vars, proc.Terms, proc.Constraints = generator{}, nil, nil, nil
		}
		code.Functions[i].Nodes = nil
	})
	if err != nil {
		return nil, nil, err
	}
	var warnings []ctype.Warning
	for i, failure := range failures {
		if failure != nil {
			message := fmt.Sprint("function skipped: ", failure)
			warnings = append(warnings, ctype.Warning{Address: code.Address(code.Functions[i]), Message: message})
		}
	}
	if err := p.addGlobals(ctx, pool.Silent("globals"), references); err != nil {
		return nil, nil, err
	}
	return p.out, warnings, p.orderAtoms()
}

// unique returns a name that no procedure or global has yet.
func (p *program) unique(name string, addr uint64) string {
	for p.names[name] {
		name = fmt.Sprintf("%s_%x", name, addr)
	}
	p.names[name] = true
	return name
}

// procedure is the index of a function's procedure.
func (p *program) procedure(f *flow.Function) int32 {
	if f.Imported {
		return int32(len(p.Functions) + f.Index)
	}
	return int32(f.Index)
}

func (p *program) declareProcedures() {
	all := slices.Concat(p.Functions, p.Imports)
	p.out.Procedures = make([]*constraint.Procedure, len(all))
	var scratch scope
	// Imports come first, so that they keep their names. But a wrapper of malloc keeps its own from the malloc that it looks up.
	listed := slices.DeleteFunc(slices.Clone(p.Imports), func(f *flow.Function) bool { return f.Unlisted })
	unlisted := slices.DeleteFunc(slices.Clone(p.Imports), func(f *flow.Function) bool { return !f.Unlisted })
	for _, f := range slices.Concat(listed, p.Functions, unlisted) {
		proc := &constraint.Procedure{Name: f.Symbol, Address: p.Address(f), Convention: f.Convention,
			Variadic: f.Variadic, NoReturn: f.NoReturn, Declared: true, Fixed: f.Expected != nil}
		if f.Known != nil && !f.Imported && f.Origin.Name == "" {
			proc.Name = f.Known.Name
		} else if proc.Name == "" {
			proc.Name = fmt.Sprintf("sub_%x", proc.Address)
		}
		proc.Name, p.out.Procedures[p.procedure(f)] = p.unique(proc.Name, proc.Address), proc
		if proc.Library = f.Origin.Library; f.Origin.Name != proc.Name {
			proc.Symbol = f.Origin.Name
		}
		proc.Ins, proc.Outs = p.formals(f, f.Params), p.formals(f, f.Results)
		if f.ReturnsInMemory() {
			proc.Outs = []constraint.Formal{{Location: "*" + p.Location(f.Params[0].Loc), Size: f.ResultBytes()}}
		}
		if f.Imported || f.IsReplaced() {
			proc.Kind = constraint.External
			scratch.start(p, proc)
		} else {
			// This adds the atoms of its prototype to the lattice, which workers may only read.
			scratch.start(p, &constraint.Procedure{Ins: proc.Ins})
		}
		scratch.prototype(f)
		scratch.spellResult(f, proc)
		for i := 0; i < len(f.Calls) && f.Implied != nil; i++ {
			implied := f.Implied[f.Calls[i].Node]
			for _, t := range []*ctype.Type{implied.Type, implied.Table} {
				if t != nil {
					profile.Atom(p.out.Lattice, t)
				}
			}
		}
	}
}

// formals makes one formal of the locations that hold one value.
func (p *program) formals(f *flow.Function, params []flow.Param) (formals []constraint.Formal) {
	for _, param := range params {
		if param.Of < 0 {
			continue
		}
		if int(param.Of) < len(formals) {
			last := &formals[param.Of]
			size := max(param.Size, int32(p.word))
			if param.Float && !p.Machine.PacksFloats {
				size = floatSize(param)
			}
			if last.Size = param.Offset + size; !param.Loc.OnStack() {
				last.Location += "," + p.Location(param.Loc)
			}
			continue
		}
		for int(param.Of) > len(formals) { // an empty struct takes no location
			formals = append(formals, constraint.Formal{})
		}
		formal := constraint.Formal{Location: p.Location(param.Loc), Size: param.Size}
		if param.Indirect {
			formal = constraint.Formal{Location: "*" + formal.Location, Size: f.Reaches[param.Loc].Bytes}
		}
		formals = append(formals, formal)
	}
	return formals
}

// isPart reports whether a location holds only some of a value, or several of its fields.
func isPart(params []flow.Param, i int) bool {
	follows := i > 0 && params[i-1].Of == params[i].Of
	precedes := i+1 < len(params) && params[i+1].Of == params[i].Of
	return follows || precedes || params[i].Packed
}

func (p *program) internAtoms() {
	p.pointerTo = map[constraint.Atom]constraint.Atom{constraint.Char: constraint.String}
	scans := func(f *flow.Function) bool { return f.Known != nil && f.Known.Format != nil && f.Known.Format.Scan }
	needed := slices.ContainsFunc(p.Imports, scans) || slices.ContainsFunc(p.Functions, scans)
	for a := constraint.Num8; needed && a <= constraint.LongDouble; a++ {
		pointer := p.out.Lattice.Intern(p.out.Lattice.Name(a) + "*")
		_ = p.out.Lattice.Order(pointer, constraint.Pointer) // it is new, or char*
		p.pointerTo[a] = pointer
	}
}

// orderAtoms adds the profile's hierarchy, as far as it concerns this program's atoms.
func (p *program) orderAtoms() error {
	l := p.out.Lattice
	for changed := true; changed; {
		changed = false
		for _, edge := range p.Profile.Order() {
			sub, used := l.Lookup(edge[0])
			super, known := l.Lookup(edge[1])
			concernsUs := used && (known || !sub.Builtin())
			if !concernsUs || known && l.Below(sub, super) {
				continue
			}
			if err := l.Order(sub, l.Intern(edge[1])); err != nil {
				return err
			}
			changed = true
		}
	}
	return nil
}
