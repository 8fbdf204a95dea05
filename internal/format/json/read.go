package json

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/textfile"
)

// maxSize bounds sizes, offsets and counts, so that sums of them cannot overflow.
const maxSize = 1 << 48

// Read parses a document. The program's Types lists every named type. Errors do not name the file.
func Read(data []byte) (*ctype.Program, error) {
	doc, err := parse(data)
	if err != nil {
		return nil, err
	}
	d := &decoder{types: make([]ctype.Type, len(doc.Types)), pointerSize: int64(doc.Target.PointerSize)}
	p := &ctype.Program{Target: ctype.Target(doc.Target)}
	for i := range doc.Types {
		if d.node(i, &doc.Types[i]); d.err != nil {
			return nil, fmt.Errorf("type %d: %w", i, d.err)
		}
		if d.types[i].Name != "" {
			p.Types = append(p.Types, &d.types[i])
		}
	}
	if err := d.checkContainment(); err != nil {
		return nil, err
	}
	if p.Functions, err = d.functions(doc.Functions); err != nil {
		return nil, err
	}
	if p.Imports, err = d.functions(doc.Imports); err != nil {
		return nil, err
	}
	for _, g := range doc.Globals {
		p.Globals = append(p.Globals, &ctype.Global{Name: g.Name, Address: uint64(value(g.Address)),
			HasAddress: g.Address != nil, Const: g.Const, ThreadLocal: g.ThreadLocal, Type: d.ref("type", g.Type),
			Confidence: ctype.ParseConfidence(g.Confidence), Suggested: g.suggestedFor(g.Name)})
		if d.err != nil {
			return nil, fmt.Errorf("global %.80q: %w", g.Name, d.err)
		}
	}
	for _, w := range doc.Warnings {
		p.Warnings = append(p.Warnings, ctype.Warning{Address: uint64(w.Address), Message: w.Message})
	}
	return p, nil
}

func parse(data []byte) (*document, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	data = []byte(text)
	line := func(offset int64) int { return 1 + bytes.Count(data[:min(int(offset), len(data))], []byte("\n")) }
	var doc document
	err = json.Unmarshal(data, &doc)
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d: invalid JSON: %w", line(e.Offset), e)
	}
	mismatch, _ := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case err != nil && mismatch == nil:
		return nil, err
	case doc.Format != Format:
		return nil, fmt.Errorf("not Retyper's JSON: \"format\" is not %q", Format)
	case doc.Version != Version && (mismatch == nil || mismatch.Field != "version"):
		return nil, fmt.Errorf("format version %d is not supported (this program reads version %d)", doc.Version, Version)
	case mismatch != nil:
		return nil, fmt.Errorf("line %d: %s cannot be a JSON %.40s", line(mismatch.Offset), mismatch.Field, mismatch.Value)
	case !slices.Contains([]int{0, 4, 8}, doc.Target.PointerSize):
		return nil, fmt.Errorf("pointer_size is %d, not 4 or 8", doc.Target.PointerSize)
	}
	return &doc, nil
}

type decoder struct {
	types       []ctype.Type
	pointerSize int64
	err         error // the first
}

func value[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}

// suggestedFor lets a name that the user has put in an earlier result win over its suggestion.
func (s *suggestion) suggestedFor(name string) *ctype.Suggestion {
	if !ctype.IsPlaceholder(name) {
		return nil
	}
	return s.suggested()
}

func (s *suggestion) suggested() *ctype.Suggestion {
	if s.SuggestedName == "" {
		return nil
	}
	e := s.NameEvidence
	return &ctype.Suggestion{Name: s.SuggestedName, Evidence: e.Kind, Text: e.Text, Address: uint64(e.Address)}
}

func (d *decoder) fail(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(format, args...)
	}
}

func (d *decoder) ref(what string, id *int) *ctype.Type {
	switch {
	case id == nil:
		d.fail("%q is missing", what)
	case *id < 0 || *id >= len(d.types):
		d.fail("%q is %d, which is not the id of a type", what, *id)
	default:
		return &d.types[*id]
	}
	return void
}

func (d *decoder) size(what string, v int64) int64 {
	if v < 0 || v > maxSize {
		d.fail("%q is %d, outside the limits of 0 and 2^48", what, v)
	}
	return v
}

func (d *decoder) node(id int, n *node) {
	if n.ID != nil && *n.ID != id {
		d.fail("its id is %d, but ids must count from 0", *n.ID)
	}
	t := &d.types[id]
	for t.Kind.String() != n.Kind {
		if t.Kind == ctype.Typedef {
			d.fail("unknown kind %.40q", n.Kind)
			return
		}
		t.Kind++
	}
	t.Size, t.Tags, t.Suggested = d.size("size", value(n.Size)), n.Tags, n.suggestedFor(value(n.Name))
	if n.Signed != nil && (t.Kind == ctype.Int || t.Kind == ctype.Enum) {
		if t.Sign = ctype.Unsigned; *n.Signed {
			t.Sign = ctype.Signed
		}
	}
	switch t.Kind {
	case ctype.Enum:
		t.Name = value(n.Name)
		for _, e := range n.Enumerators {
			t.Enumerators = append(t.Enumerators, ctype.Enumerator(e))
		}
	case ctype.Pointer:
		t.Elem, t.Const, t.Size = d.ref("to", n.To), n.Const, cmp.Or(t.Size, d.pointerSize)
	case ctype.Array:
		t.Elem, t.Count = d.ref("of", n.Of), d.size("count", value(n.Count))
	case ctype.Struct, ctype.Union:
		t.Name, t.Fields = value(n.Name), d.fields(n.Fields)
	case ctype.Func:
		t.Elem, t.Variadic, t.Convention = d.ref("return", n.Return), value(n.Variadic), n.Convention
		for i := range n.Params {
			t.Params = append(t.Params, ctype.Param{Type: d.ref("params", &n.Params[i])})
			if i < len(n.ParamNames) {
				t.Params[i].Name = n.ParamNames[i]
			}
		}
	case ctype.Typedef:
		t.Name, t.Elem = value(n.Name), d.ref("to", n.To)
	}
}

func (d *decoder) fields(in []field) (out []ctype.Field) {
	const maxBits = 128
	for _, f := range in {
		if min(f.BitOffset, f.BitSize) < 0 || max(f.BitOffset, f.BitSize) > maxBits {
			d.fail("bit-field %.80q lies outside the limits of 0 and %d bits", f.Name, maxBits)
		}
		out = append(out, ctype.Field{Name: f.Name, Offset: d.size("offset", f.Offset),
			Type: d.ref("type", f.Type), BitOffset: f.BitOffset, BitSize: f.BitSize,
			Confidence: ctype.ParseConfidence(f.Confidence), Suggested: f.suggestedFor(f.Name), Selected: (*ctype.Selection)(f.SelectedBy)})
		if f.Volatile {
			out[len(out)-1].Qual = ctype.VolatileQual
		}
	}
	slices.SortStableFunc(out, func(a, b ctype.Field) int { return cmp.Compare(a.Offset, b.Offset) })
	return out
}

// checkContainment refuses a type that contains itself, and gives each typedef its size.
func (d *decoder) checkContainment() error {
	const entered, done = 1, 2
	state := make(map[*ctype.Type]uint8, len(d.types))
	var stack []frame
	for id := range d.types {
		for stack = append(stack, frame{t: &d.types[id]}); len(stack) > 0; {
			top := &stack[len(stack)-1]
			t, i := top.t, top.next
			top.next++
			if i == 0 && state[t] == entered {
				return fmt.Errorf("type %d: it has no size, as it or a part of it contains itself", id)
			}
			switch {
			case state[t] == done:
				stack = stack[:len(stack)-1]
			case i < len(t.Fields):
				state[t], stack = entered, append(stack, frame{t: t.Fields[i].Type})
			case i == 0 && (t.Kind == ctype.Array || t.Kind == ctype.Typedef):
				state[t], stack = entered, append(stack, frame{t: t.Elem})
			default:
				if state[t] = done; t.Kind == ctype.Typedef {
					t.Size = t.Elem.Size
				}
			}
		}
	}
	return nil
}

func (d *decoder) functions(in []function) (out []*ctype.Function, _ error) {
	for _, f := range in {
		g := &ctype.Function{
			Name: f.Name, Demangled: f.Demangled, Address: uint64(value(f.Address)), HasAddress: f.Address != nil,
			Size: f.Size, Thumb: f.Thumb, Convention: f.Convention, NoReturn: f.NoReturn, Calls: f.Calls,
			Library: f.Library, TableKey: f.TableKey,
			Origin: f.Origin, ReturnConfidence: ctype.ParseConfidence(f.ReturnConfidence), Suggested: f.suggestedFor(f.Name),
			Type: &ctype.Type{Kind: ctype.Func, Elem: d.ref("return", f.Return), Variadic: f.Variadic, ResultLocation: f.ReturnLocation},
		}
		for _, p := range f.Params {
			g.Type.Params = append(g.Type.Params, ctype.Param{Name: p.Name, Location: p.Location, Type: d.ref("type", p.Type),
				Confidence: ctype.ParseConfidence(p.Confidence), Suggested: p.suggested()})
		}
		for _, l := range f.Locals {
			g.Locals = append(g.Locals, ctype.Local{Name: l.Name, Offset: l.Offset, Type: d.ref("type", l.Type), Suggested: l.suggestedFor(l.Name)})
		}
		if d.err != nil {
			return nil, fmt.Errorf("function %.80q: %w", f.Name, d.err)
		}
		out = append(out, g)
	}
	return out, nil
}
