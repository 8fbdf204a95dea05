package native

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/textfile"
)

// Write prints a program with one function, global or type a line. Bytes of a name that are not
// UTF-8 become U+FFFD.
func Write(w io.Writer, p *ctype.Program) error {
	e := &encoder{out: bufio.NewWriterSize(w, 64<<10), table: newTable()}
	e.json = json.NewEncoder(&e.line)
	e.json.SetEscapeHTML(false)
	e.print(fmt.Sprintf("{\n\"format\": %q,\n\"version\": %d,\n\"target\": ", Format, Version))
	e.value(target(p.Target))
	list(e, "functions", &p.Functions, func(_ int, f *ctype.Function) any { return e.function(f) })
	list(e, "imports", &p.Imports, func(_ int, f *ctype.Function) any { return e.function(f) })
	list(e, "globals", &p.Globals, func(_ int, g *ctype.Global) any {
		return &global{optional(g.Address, g.HasAddress), g.Name, e.ref(g.Type), g.Const}
	})
	// A type that no declaration reaches comes last, so that a file keeps its ids when rewritten.
	unreached := p.Types
	refill := func(written int) {
		for ; written == len(e.types) && len(unreached) > 0; unreached = unreached[1:] {
			e.id(unreached[0])
		}
	}
	refill(0)
	list(e, "types", &e.types, func(id int, t *ctype.Type) any {
		defer refill(id + 1)
		return e.node(id, t)
	})
	list(e, "warnings", &p.Warnings, func(_ int, w ctype.Warning) any {
		return &warning{address(w.Address), w.Message}
	})
	e.print("\n}\n")
	if e.err != nil {
		return e.err
	}
	return e.out.Flush()
}

type encoder struct {
	*table
	out  *bufio.Writer
	json *json.Encoder // into line
	line bytes.Buffer
	err  error // the first
}

// list prints an array, which convert may lengthen as it goes.
func list[T any](e *encoder, name string, items *[]T, convert func(int, T) any) {
	e.print(",\n\"" + name + "\": [")
	for i := 0; i < len(*items) && e.err == nil; i++ {
		if i > 0 {
			e.print(",")
		}
		e.print("\n  ")
		e.value(convert(i, (*items)[i]))
	}
	if len(*items) > 0 {
		e.print("\n")
	}
	e.print("]")
}

func (e *encoder) print(s string) {
	if e.err == nil {
		_, e.err = e.out.WriteString(s)
	}
}

func (e *encoder) value(v any) {
	e.line.Reset()
	if e.err == nil {
		e.err = e.json.Encode(v)
	}
	if e.err == nil {
		_, e.err = e.out.Write(textfile.EscapeJSON(bytes.TrimSuffix(e.line.Bytes(), []byte("\n"))))
	}
}

func optional(value uint64, present bool) *address {
	if !present {
		return nil
	}
	return new(address(value))
}

func (e *encoder) function(f *ctype.Function) *function {
	out := &function{
		Address: optional(f.Address, f.HasAddress), Name: f.Name, Demangled: f.Demangled,
		Size: f.Size, Thumb: f.Thumb, Convention: f.Convention, Variadic: f.Type.Variadic,
		NoReturn: f.NoReturn, Calls: f.Calls,
		Params: make([]param, len(f.Type.Params)), Locals: make([]local, len(f.Locals)),
	}
	for i, p := range f.Type.Params {
		out.Params[i] = param{p.Name, p.Location, e.ref(p.Type)}
	}
	out.Return = e.ref(f.Type.Elem)
	for i, l := range f.Locals {
		out.Locals[i] = local{l.Name, l.Offset, e.ref(l.Type)}
	}
	return out
}

func (e *encoder) node(id int, t *ctype.Type) *node {
	n := &node{ID: &id, Kind: t.Kind.String(), Size: &t.Size, Tags: t.Tags}
	switch t.Kind {
	case ctype.Void:
		n.Size = nil
	case ctype.Int:
		if t.Sign != ctype.NoSign {
			n.Signed = new(t.Sign == ctype.Signed)
		}
	case ctype.Enum:
		n.Name = &t.Name
		for _, c := range t.Enumerators {
			n.Enumerators = append(n.Enumerators, enumerator(c))
		}
	case ctype.Pointer:
		n.To, n.Const = e.ref(t.Elem), t.Const
	case ctype.Array:
		n.Of, n.Count = e.ref(t.Elem), &t.Count
	case ctype.Struct, ctype.Union:
		n.Name, n.Fields = &t.Name, make([]field, len(t.Fields))
		for i, f := range t.Fields {
			n.Fields[i] = field{f.Offset, f.Name, e.ref(f.Type), f.BitOffset, f.BitSize}
		}
	case ctype.Func:
		n.Size, n.Return, n.Variadic, n.Convention = nil, e.ref(t.Elem), &t.Variadic, t.Convention
		n.Params, n.ParamNames = make([]int, len(t.Params)), make([]string, len(t.Params))
		for i, p := range t.Params {
			n.Params[i], n.ParamNames[i] = e.id(p.Type), p.Name
		}
		if !slices.ContainsFunc(n.ParamNames, func(s string) bool { return s != "" }) {
			n.ParamNames = nil
		}
	case ctype.Typedef:
		n.Name, n.Size, n.To = &t.Name, nil, e.ref(t.Elem)
	}
	return n
}
