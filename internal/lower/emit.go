package lower

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// emitter makes the C types.
type emitter struct {
	*lowerer
	void      *ctype.Type
	scalars   map[scalarKey]*ctype.Type
	pointers  map[pointerKey]*ctype.Type
	targets   []*ctype.Type // by object: what a pointer to it points to
	forms     []form        // by object
	state     []progress    // by object
	unfilled  []objectID    // structs that have no fields yet
	functions map[cellID]*ctype.Type
	vtables   map[classID]*ctype.Type
	records   int
	depth     int // of the structs being filled
}

type progress uint8

const (
	unseen progress = iota
	opening
	declared
	filling
	filled
)

func (l *lowerer) newEmitter() *emitter {
	return &emitter{lowerer: l, void: &ctype.Type{Kind: ctype.Void}, scalars: map[scalarKey]*ctype.Type{}, pointers: map[pointerKey]*ctype.Type{},
		targets: make([]*ctype.Type, len(l.objects)), state: make([]progress, len(l.objects)), functions: map[cellID]*ctype.Type{}}
}

func (e *emitter) emit() *ctype.Program {
	l := e.lowerer
	out := &ctype.Program{Target: l.program.Target}
	out.Target.PointerSize = int(l.word)
	e.forms = make([]form, len(l.objects))
	l.scan(len(l.objects), func(i int) {
		if id := objectID(i); l.merged.isRoot(id) && !l.objects[id].empty() {
			e.forms[id] = e.formOf(id)
		}
	})
	outlines := make([]*ctype.Function, len(l.procedures))
	l.scan(len(outlines), func(i int) { outlines[i] = l.outline(i) })
	if l.err != nil {
		return nil
	}
	for i, f := range outlines {
		if f != nil && l.program.Procedures[i].Kind == constraint.Defined {
			out.Functions = append(out.Functions, e.function(i, f))
		} else if f != nil {
			out.Imports = append(out.Imports, e.function(i, f))
		}
	}
	for i := range l.program.Globals {
		if g := e.global(i); g != nil {
			out.Globals = append(out.Globals, g)
		}
	}
	e.emitClasses(out)
	for i := 0; i < len(e.unfilled); i++ {
		e.fill(e.unfilled[i])
	}
	out.Warnings = e.contradictions()
	return out
}

// declaration returns what a profile says of a procedure, or nil.
func (l *lowerer) declaration(proc *constraint.Procedure) *ctype.Function {
	declared := l.profile.Declared().Functions
	if proc.Kind != constraint.External && len(declared) == 0 {
		return nil
	}
	if known := l.profile.Function(proc.Name); known != nil && (proc.Kind == constraint.External || slices.Contains(declared, known.Function)) {
		return known.Function
	}
	return nil
}

// outline is a function without its types, or nil if a procedure is not one to report.
func (l *lowerer) outline(index int) *ctype.Function {
	proc, own := l.program.Procedures[index], &l.procedures[index]
	described := proc.Kind == constraint.Defined && proc.Declared || proc.Kind == constraint.External && l.profile.Function(proc.Name) != nil
	if proc.Kind == constraint.Initialiser || !described && len(own.ins)+len(own.outs) == 0 {
		return nil
	}
	slices.SortStableFunc(own.locals, func(a, b local) int { return cmp.Compare(a.Ref, b.Ref) })
	for i := range own.locals {
		if v := &own.locals[i]; v.Ref >= 0 {
			v.Name = fmt.Sprintf("arg_%x", v.Ref)
		} else {
			v.Name = fmt.Sprintf("local_%x", -v.Ref)
		}
	}
	return &ctype.Function{Name: proc.Name, Address: proc.Address, HasAddress: proc.Declared && proc.Kind == constraint.Defined,
		Convention: proc.Convention, NoReturn: proc.NoReturn, Calls: l.calls(proc), Locals: slices.Grow([]ctype.Local(nil), len(own.locals))}
}

// function gives an outline its types.
func (e *emitter) function(index int, f *ctype.Function) *ctype.Function {
	proc, own := e.program.Procedures[index], &e.procedures[index]
	f.Type = &ctype.Type{Kind: ctype.Func, Variadic: proc.Variadic, Elem: e.void}
	if known := e.declaration(proc); known != nil {
		*f.Type = *known.Type.Underlying()
		f.Type.Params = slices.Clone(f.Type.Params)
		for i := range min(len(f.Type.Params), len(proc.Ins)) {
			f.Type.Params[i].Location = proc.Ins[i].Location
		}
	} else {
		formals := slices.Concat(proc.Ins, own.extra)
		f.Type.Params = slices.Grow(f.Type.Params, len(own.ins))
		for i, in := range own.ins {
			param := ctype.Param{Name: in.name, Type: e.spelledParameter(proc, i, in)}
			if i < len(formals) {
				param.Name, param.Location = cmp.Or(formals[i].Name, in.name), formals[i].Location
			}
			if param.Name == "" || slices.ContainsFunc(f.Type.Params, func(p ctype.Param) bool { return p.Name == param.Name }) {
				param.Name = "a" + strconv.Itoa(i+1)
			}
			f.Type.Params = append(f.Type.Params, param)
		}
		if len(own.outs) > 0 {
			f.Type.Elem = e.spelledResult(proc, own.outs[0])
		}
	}
	for _, v := range own.locals {
		types := make([]*ctype.Type, 0, 1)
		if v.Kind == constraint.Frame {
			types = e.stackVariables(e.objectOf(v.cell), int64(v.Size))
		} else {
			types = append(types, e.value(v.cell, 0))
		}
		for _, t := range types {
			local := ctype.Local{Name: v.Name, Offset: int64(v.Ref), Type: t}
			if n := len(f.Locals); n > 0 && f.Locals[n-1].Offset == local.Offset {
				local.Name += fmt.Sprint("_", n)
			}
			f.Locals = append(f.Locals, local)
		}
	}
	return f
}

func (l *lowerer) calls(proc *constraint.Procedure) (names []string) {
	for _, v := range proc.Vars {
		if v.Kind == constraint.Instance {
			names = append(names, l.program.Procedures[v.Ref].Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (e *emitter) global(i int) *ctype.Global {
	g := e.program.Globals[i]
	out := &ctype.Global{Name: g.Name, Address: g.Address, HasAddress: g.Address != 0, Const: g.ReadOnly}
	switch known := e.profile.Global(g.Name); {
	case !g.Storage:
		out.Type = e.value(e.globals[i], 0)
	case g.Address == 0 && strings.HasPrefix(g.Name, "&"):
		return nil
	case known != nil && known.Type.Size == g.Size:
		out.Type = known.Type
	default:
		out.Type = e.staticVariable(e.objectOf(e.globals[i]), g)
		out.Literal = g.Name == fmt.Sprintf("str_%x", g.Address)
	}
	return out
}

func (e *emitter) array(of *ctype.Type, count int64) *ctype.Type {
	return &ctype.Type{Kind: ctype.Array, Elem: of, Count: count, Size: count * of.Size}
}
