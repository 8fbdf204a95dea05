package json

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
)

// Write prints a program with one function, global or type a line. Bytes of a name that are not
// UTF-8 become U+FFFD.
func Write(w io.Writer, p *ctype.Program) error {
	e := &encoder{out: bufio.NewWriterSize(w, 64<<10), table: newTable()}
	e.print(fmt.Sprintf("{\n\"format\": %q,\n\"version\": %d,\n\"target\": ", Format, Version))
	e.object(func() {
		e.string("arch", p.Target.Arch)
		e.string("os", p.Target.OS)
		e.int("pointer_size", int64(p.Target.PointerSize))
		e.flag("big_endian", p.Target.BigEndian)
	})
	list(e, "functions", &p.Functions, e.function)
	list(e, "imports", &p.Imports, e.function)
	list(e, "globals", &p.Globals, e.global)
	// A type that no declaration reaches comes last, so that a file keeps its ids when rewritten.
	unreached, written := p.Types, 0
	refill := func() {
		for ; written == len(e.types) && len(unreached) > 0; unreached = unreached[1:] {
			e.id(unreached[0])
		}
	}
	refill()
	list(e, "types", &e.types, func(t *ctype.Type) {
		e.node(written, t)
		written++
		refill()
	})
	list(e, "warnings", &p.Warnings, func(w ctype.Warning) {
		if w.Address != 0 {
			e.address(w.Address)
		}
		e.string("message", w.Message)
	})
	e.print("\n}\n")
	if e.err != nil {
		return e.err
	}
	return e.out.Flush()
}

type encoder struct {
	*table
	line
	out *bufio.Writer
	err error // the first
}

// list prints an array, which members may lengthen as it goes.
func list[T any](e *encoder, name string, items *[]T, members func(T)) {
	e.print(",\n\"" + name + "\": [")
	for i := 0; i < len(*items) && e.err == nil; i++ {
		if i > 0 {
			e.print(",")
		}
		e.print("\n  ")
		e.object(func() { members((*items)[i]) })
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

func (e *encoder) object(members func()) {
	e.text = append(e.text[:0], '{')
	members()
	if e.close('}'); e.err == nil {
		_, e.err = e.out.Write(e.text)
	}
}

func (e *encoder) ref(name string, t *ctype.Type) { e.int(name, int64(e.id(t))) }

func (e *encoder) suggestion(s *ctype.Suggestion) {
	if s == nil {
		return
	}
	e.string("suggested_name", s.Name)
	if s.Evidence != "" {
		e.raw("name_evidence", "{")
		e.string("kind", s.Evidence)
		e.nonempty("text", s.Text)
		if s.Address != 0 {
			e.address(s.Address)
		}
		e.close('}')
	}
}

func (e *encoder) selection(s *ctype.Selection) {
	if s == nil {
		return
	}
	e.raw("selected_by", "{")
	e.int("tag_offset", s.Tag)
	e.raw("values", "[")
	for _, value := range s.Values {
		e.int("", value)
	}
	e.close(']')
	e.close('}')
}

func (e *encoder) function(f *ctype.Function) {
	if f.HasAddress {
		e.address(f.Address)
	}
	e.string("name", f.Name)
	e.nonempty("demangled", f.Demangled)
	e.suggestion(f.Suggested)
	e.nonempty("table_key", f.TableKey)
	e.nonempty("library", f.Library)
	e.nonempty("origin", f.Origin)
	if f.Size != 0 {
		e.raw("size", strconv.FormatUint(f.Size, 10))
	}
	e.flag("thumb", f.Thumb)
	e.nonempty("convention", f.Convention)
	e.nonempty("return_location", f.Type.ResultLocation)
	objects(&e.line, "params", f.Type.Params, func(p ctype.Param) {
		e.string("name", p.Name)
		e.nonempty("location", p.Location)
		e.ref("type", p.Type)
		e.nonempty("confidence", p.Confidence.String())
		e.suggestion(p.Suggested)
	})
	e.ref("return", f.Type.Elem)
	e.nonempty("return_confidence", f.ReturnConfidence.String())
	e.bool("variadic", f.Type.Variadic)
	e.bool("noreturn", f.NoReturn)
	if len(f.Locals) > 0 {
		objects(&e.line, "locals", f.Locals, func(l ctype.Local) {
			e.string("name", l.Name)
			e.int("offset", l.Offset)
			e.ref("type", l.Type)
			e.suggestion(l.Suggested)
		})
	}
	e.strings("calls", f.Calls)
}

func (e *encoder) global(g *ctype.Global) {
	if g.HasAddress {
		e.address(g.Address)
	}
	e.string("name", g.Name)
	e.ref("type", g.Type)
	e.flag("const", g.Const)
	e.flag("thread_local", g.ThreadLocal)
	e.nonempty("confidence", g.Confidence.String())
	e.suggestion(g.Suggested)
}

func (e *encoder) node(id int, t *ctype.Type) {
	e.int("id", int64(id))
	e.string("kind", t.Kind.String())
	if t.Kind == ctype.Struct || t.Kind == ctype.Union || t.Kind == ctype.Enum || t.Kind == ctype.Typedef {
		e.string("name", t.Name)
		e.suggestion(t.Suggested)
	}
	if t.Kind != ctype.Void && t.Kind != ctype.Func && t.Kind != ctype.Typedef {
		e.int("size", t.Size)
	}
	switch t.Kind {
	case ctype.Int, ctype.Enum:
		if t.Sign != ctype.NoSign {
			e.bool("signed", t.Sign == ctype.Signed)
		}
	case ctype.Pointer:
		e.ref("to", t.Elem)
		e.flag("const", t.Const)
	case ctype.Typedef:
		e.ref("to", t.Elem)
	case ctype.Array:
		e.ref("of", t.Elem)
		e.int("count", t.Count)
	case ctype.Func:
		e.signature(t)
	}
	if e.strings("tags", t.Tags); t.Kind == ctype.Struct || t.Kind == ctype.Union {
		objects(&e.line, "fields", t.Fields, func(f ctype.Field) {
			e.int("offset", f.Offset)
			e.string("name", f.Name)
			e.ref("type", f.Type)
			e.nonzero("bit_offset", f.BitOffset)
			e.nonzero("bit_size", f.BitSize)
			e.nonempty("confidence", f.Confidence.String())
			e.flag("volatile", f.Qual&ctype.VolatileQual != 0)
			e.suggestion(f.Suggested)
			e.selection(f.Selected)
		})
	} else if t.Kind == ctype.Enum && len(t.Enumerators) > 0 {
		objects(&e.line, "enumerators", t.Enumerators, func(c ctype.Enumerator) {
			e.string("name", c.Name)
			e.int("value", c.Value)
		})
	}
}

func (e *encoder) signature(t *ctype.Type) {
	names := make([]string, len(t.Params))
	e.raw("params", "[")
	for i, p := range t.Params {
		names[i] = p.Name
		e.ref("", p.Type)
	}
	if e.close(']'); slices.ContainsFunc(names, func(s string) bool { return s != "" }) {
		e.strings("param_names", names)
	}
	e.ref("return", t.Elem)
	e.bool("variadic", t.Variadic)
	e.nonempty("convention", t.Convention)
}
