package sdb

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/cname"
)

// Names is the part of cname.Names that the writer uses. A script for radare2 changes some of its answers.
type Names interface {
	Function(f *ctype.Function) string
	Type(t *ctype.Type) string
	Field(record *ctype.Type, i int) string
	Enumerator(enum *ctype.Type, i int) string
	Params(function *ctype.Type) []string
	Canonical(typedef *ctype.Type) *ctype.Type
	Legal(t *ctype.Type, defined func(*ctype.Type) bool) *ctype.Type
	Spell(legal *ctype.Type, name string, isConst bool) string
}

type writer struct {
	Names
	out    *bufio.Writer
	target ctype.Target
	tags   map[string]string // the key of each tag, by its identifier
	// twins are the types that a typedef of their own name stands for. One key serves both.
	twins      map[*ctype.Type]bool
	primitives map[string]bool // those written so far
	lines      []string        // of the declaration being built, which follows its primitives
}

// Write prints the functions and imports of p, and the types that it reaches, as a text profile.
// The format has no variables. Every name is a C identifier, so no text of the input reaches radare2.
func Write(out io.Writer, p *ctype.Program) error {
	return WritePart(out, p, cname.Reachable(p), cname.Assign(p))
}

// WritePart is Write with the caller's choice of types and names.
func WritePart(out io.Writer, p *ctype.Program, types []*ctype.Type, names Names) error {
	w := &writer{Names: names, out: bufio.NewWriter(out), target: p.Target,
		tags: map[string]string{}, twins: map[*ctype.Type]bool{}, primitives: map[string]bool{}}
	functions := slices.Concat(p.Functions, p.Imports)
	w.assignKeys(functions, types)

	// radare2 tells text from a compiled file by a short first line.
	char := &ctype.Type{Kind: ctype.Char, Size: 1}
	w.spell(&ctype.Type{Kind: ctype.Pointer, Elem: char})
	target := p.Target.Arch + "-" + p.Target.OS
	if _, err := abi.ParseTarget(target); err == nil {
		w.print(targetKey + "=" + target)
	}
	for _, t := range types {
		switch {
		case t.IsRecord():
			w.record(t)
		case t.Kind == ctype.Enum:
			w.enum(t)
		case t.Kind == ctype.Typedef && w.Canonical(t) == t && !w.isTwin(t):
			w.add(w.Type(t), "typedef")
			w.add("typedef."+w.Type(t), w.spell(t.Elem))
		}
		w.flush()
	}
	for _, f := range functions {
		w.function(f)
		w.flush()
	}
	return w.out.Flush()
}

// hasTag is false for an enum that C can spell only as a typedef.
func (w *writer) hasTag(t *ctype.Type) bool {
	return t.IsRecord() || t.Kind == ctype.Enum && w.Spell(t, "", false) != w.Type(t)
}

func (w *writer) isTwin(t *ctype.Type) bool {
	return t.Kind == ctype.Typedef && w.hasTag(t.Elem) && w.Type(t) == w.Type(t.Elem)
}

// assignKeys fits tags into the one name space that they share with typedefs and functions.
func (w *writer) assignKeys(functions []*ctype.Function, types []*ctype.Type) {
	taken, wanted := map[string]bool{}, map[string]bool{}
	for _, f := range functions {
		taken[w.Function(f)] = true
	}
	for _, t := range types {
		switch {
		case w.isTwin(t):
			w.twins[t.Elem] = true
		case w.hasTag(t):
			wanted[w.Type(t)] = true
		case t.Kind == ctype.Typedef || t.Kind == ctype.Enum:
			taken[w.Type(t)] = true
		}
	}
	for _, t := range types {
		if !w.hasTag(t) {
			continue
		}
		id := w.Type(t)
		key := id
		for taken[key] || key != id && wanted[key] {
			key += "_" + t.Kind.String()
		}
		w.tags[id], taken[key] = key, true
	}
}

func (w *writer) add(key string, value any) { w.lines = append(w.lines, fmt.Sprint(key, "=", value)) }

func (w *writer) flush() {
	if len(w.lines) > 0 {
		w.print(w.lines...)
	}
	w.lines = w.lines[:0]
}

func (w *writer) print(lines ...string) {
	_, _ = w.out.WriteString(strings.Join(lines, "\n") + "\n\n") // Flush reports any error
}

var tag = regexp.MustCompile(`\b(struct|union|enum) \w+`)

func (w *writer) text(legal *ctype.Type) string {
	return tag.ReplaceAllStringFunc(w.Spell(legal, "", false), func(s string) string {
		kind, id, _ := strings.Cut(s, " ")
		return kind + " " + w.tags[id]
	})
}

// spell returns t as C text, after declaring the primitives in it.
func (w *writer) spell(t *ctype.Type) string {
	legal := w.Legal(t, nil)
	w.declarePrimitives(legal)
	return w.text(legal)
}

func (w *writer) declarePrimitives(t *ctype.Type) {
	if t.Kind == ctype.Void || t.Kind == ctype.Typedef || t.Kind == ctype.Enum || t.IsRecord() {
		return
	}
	if t.Elem != nil {
		w.declarePrimitives(t.Elem)
	}
	for _, p := range t.Params {
		w.declarePrimitives(p.Type)
	}
	name := w.text(t)
	if w.primitives[name] || strings.ContainsAny(name, "([") {
		return
	}
	w.primitives[name] = true
	lines := []string{name + "=type", "type." + name + "=" + letter(t), fmt.Sprintf("type.%s.size=%d", name, 8*t.Size)}
	if t.Kind == ctype.Pointer {
		lines = append(lines, "type."+name+".pointto="+w.text(t.Elem))
	}
	w.print(lines...)
}

func letter(t *ctype.Type) string {
	switch {
	case t.Kind == ctype.Pointer && t.Elem.Kind == ctype.Char:
		return "z"
	case t.Kind == ctype.Pointer:
		return "p"
	case t.Kind == ctype.Char && t.Size == 1:
		return "c"
	case t.Kind == ctype.Float:
		return cmp.Or(map[int64]string{4: "f", 8: "F"}[t.Size], "G")
	case t.Kind == ctype.Int && t.Size == 4 && t.Sign == ctype.Unsigned:
		return "i"
	case t.Kind == ctype.Int && t.Size == 4:
		return "d"
	}
	return cmp.Or(map[int64]string{2: "w", 4: "x", 8: "q", 16: "Q"}[t.Size], "b")
}

// declare starts a record or an enum and returns the prefix of its keys.
func (w *writer) declare(t *ctype.Type) string {
	key := w.Type(t)
	if w.hasTag(t) {
		key = w.tags[key]
	}
	prefix := t.Kind.String() + "." + key
	w.add(key, t.Kind)
	if t.Size > 0 {
		w.add("type."+key+".size", 8*t.Size)
	}
	if t.Name == "" {
		w.add(prefix+".@.anonymous", true)
	} else if key != w.Type(t) {
		w.add(prefix+".@.name", w.Type(t))
	}
	if w.twins[t] {
		w.add(prefix+".@.typedef", true)
	}
	return prefix
}

func (w *writer) enum(t *ctype.Type) {
	prefix := w.declare(t)
	var names []string
	named := map[int64]bool{}
	for i, e := range t.Enumerators {
		name, value := w.Enumerator(t, i), fmt.Sprintf("%#x", uint64(e.Value))
		names = append(names, name)
		if w.add(prefix+"."+name, value); !named[e.Value] {
			w.add(prefix+"."+value, name)
		}
		named[e.Value] = true
	}
	if names != nil {
		w.add(prefix, strings.Join(names, ","))
	}
}

func (w *writer) record(t *ctype.Type) {
	prefix := w.declare(t)
	var names []string
	used := map[string]bool{}
	for i := range t.Fields {
		used[w.Field(t, i)] = true
	}
	fresh := func(name string) string {
		for used[name] {
			name += "_"
		}
		used[name] = true
		return name
	}
	member := func(name, text string, offset, count int64) {
		names = append(names, name)
		w.add(prefix+"."+name, fmt.Sprintf("%s,%d,%d", text, offset, count))
	}
	// radare2 finds a struct's size by adding up its members, so gaps are members too.
	var end int64
	padTo := func(offset int64) {
		if offset > end && t.Kind == ctype.Struct {
			name := fresh(fmt.Sprintf("gap_%x", end))
			member(name, w.spell(&ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: 1}), end, offset-end)
			w.add(prefix+"."+name+".@.gap", true)
		}
	}
	for i, f := range t.Fields {
		padTo(f.Offset)
		name := w.Field(t, i)
		if name == "" {
			name = fresh(fmt.Sprint("anonymous_", i))
		}
		if legal := w.Legal(f.Type, nil); legal.Kind == ctype.Array && legal.Count > 0 {
			member(name, w.spell(legal.Elem), f.Offset, legal.Count)
		} else {
			member(name, w.spell(legal), f.Offset, 0)
		}
		if f.Name == "" {
			w.add(prefix+"."+name+".@.anonymous", true)
		}
		if f.BitSize > 0 {
			w.add(prefix+"."+name+".@.bit_offset", f.BitOffset)
			w.add(prefix+"."+name+".@.bit_size", f.BitSize)
		}
		end = max(end, f.Offset+f.Type.Size)
	}
	if padTo(t.Size); names != nil {
		w.add(prefix, strings.Join(names, ","))
	}
}

func (w *writer) function(f *ctype.Function) {
	t := w.Legal(f.Type, nil)
	prefix := "func." + w.Function(f)
	var args []string
	for i, name := range w.Params(t) {
		args = append(args, w.spell(t.Params[i].Type)+","+name)
	}
	if t.Variadic {
		args = append(args, ",...")
	}
	w.add(w.Function(f), "func")
	w.add(prefix+".args", len(args))
	for i, arg := range args {
		w.add(fmt.Sprintf("%s.arg.%d", prefix, i), arg)
	}
	w.add(prefix+".ret", w.spell(t.Elem))
	if cc := conventions(w.target)[f.Convention]; cc != "" {
		w.add(prefix+".cc", cc)
	}
	if f.NoReturn {
		w.add(prefix+".noreturn", true)
	}
	if f.HasAddress {
		w.add(prefix+".@.address", fmt.Sprintf("%#x", f.Address))
	}
}
