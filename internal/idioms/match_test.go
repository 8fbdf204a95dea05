package idioms

import (
	"fmt"
	"maps"
	"slices"
	"unicode"

	"github.com/retyper/retyper/internal/ctype"
)

// matcher checks the expectations of one program, in order.
type matcher struct {
	program *ctype.Program
	structs map[string]*ctype.Type // each capitalised name stands for one struct, and no two for the same
	faults  []string
}

func newMatcher(p *ctype.Program) *matcher {
	return &matcher{program: p, structs: map[string]*ctype.Type{}}
}

func (m *matcher) fault(format string, args ...any) {
	m.faults = append(m.faults, fmt.Sprintf(format, args...))
}

// check returns what was inferred at the address, and how it falls short of w.
func (m *matcher) check(w want, address uint64) (got string, faults []string) {
	m.faults = nil
	if w.typ.form == "()" {
		got = m.function(w, address)
	} else {
		got = m.global(w, address)
	}
	for _, l := range w.layouts {
		m.layout(l)
	}
	return got, m.faults
}

func (m *matcher) global(w want, address uint64) string {
	if slices.Contains(w.keywords, "thread") {
		var types []*ctype.Type
		for _, g := range m.program.Globals {
			if g.ThreadLocal {
				types = append(types, g.Type)
			}
		}
		m.matchEach("thread-local variable", []*pattern{w.typ}, types)
		return fmt.Sprint(len(types), " thread-local variables")
	}
	for _, g := range m.program.Globals {
		if g.Address == address {
			m.match(w.name, w.typ, g.Type)
			return describe(g.Type, nil)
		}
	}
	m.fault("no global at %#x", address)
	return "nothing"
}

func (m *matcher) function(w want, address uint64) string {
	i := slices.IndexFunc(m.program.Functions, func(f *ctype.Function) bool { return f.Address == address })
	if i < 0 {
		m.fault("no function at %#x", address)
		return "nothing"
	}
	f := m.program.Functions[i]
	m.match(w.name, w.typ, f.Type)
	for i, param := range f.Type.Params[:min(len(f.Type.Params), len(w.typ.parts))] {
		if p := w.typ.parts[i]; p.form == "*" && p.constant == "" && param.Type.Underlying().Const {
			m.fault("parameter %d must not be const", i+1)
		}
	}
	if f.NoReturn != slices.Contains(w.keywords, "noreturn") {
		m.fault("noreturn is %t", f.NoReturn)
	}
	for _, k := range w.keywords {
		if k != "noreturn" && k != f.Convention {
			m.fault("the convention is %q", f.Convention)
		}
	}
	if len(w.locals) == 0 {
		return describe(f.Type, nil)
	}
	var locals []*ctype.Type
	for _, l := range f.Locals {
		locals = append(locals, l.Type)
	}
	m.matchEach("stack variable", w.locals, locals)
	return describe(f.Type, f.Locals)
}

func (m *matcher) layout(l layout) {
	t := m.structs[l.name]
	if t == nil {
		m.fault("no struct stands for %s", l.name)
		return
	}
	if l.size != 0 && t.Size != l.size {
		m.fault("%s has size %d, not %d", l.name, t.Size, l.size)
	}
	if len(t.Fields) > 0 && t.Fields[0].Offset < 0 {
		m.fault("%s has a negative offset", l.name)
	}
	for _, f := range l.fields {
		if i := slices.IndexFunc(t.Fields, func(g ctype.Field) bool { return g.Offset == f.offset }); i >= 0 {
			m.match(fmt.Sprintf("%s at %d", l.name, f.offset), f.typ, t.Fields[i].Type)
		} else {
			m.fault("%s has no field at %d", l.name, f.offset)
		}
	}
}

// matchEach gives each pattern a type of its own, in any order.
func (m *matcher) matchEach(what string, patterns []*pattern, types []*ctype.Type) {
	for n, p := range patterns {
		i := slices.IndexFunc(types, func(t *ctype.Type) bool {
			trial := matcher{program: m.program, structs: maps.Clone(m.structs)}
			trial.match(what, p, t)
			return len(trial.faults) == 0
		})
		if i < 0 {
			m.fault("%s %d is missing", what, n+1)
			continue
		}
		m.match(what, p, types[i])
		types = slices.Delete(types, i, i+1)
	}
}

func (m *matcher) match(where string, p *pattern, t *ctype.Type) {
	names, tags := []string{}, slices.Clone(t.Tags)
	u := t
	for ; u.Kind == ctype.Typedef; u = u.Elem {
		names, tags = append(names, u.Name), append(tags, u.Elem.Tags...)
	}
	for _, tag := range p.tags {
		if !slices.Contains(tags, tag) {
			m.fault("%s lacks #%s", where, tag)
		}
	}
	if !m.hasForm(p, u) && !slices.Contains(names, p.form) {
		m.fault("%s is %s", where, spell(t))
		return
	}
	switch p.form {
	case "*":
		if p.constant == "const" && !u.Const {
			m.fault("%s must be const", where)
		}
		m.match("the target of "+where, p.elem, u.Elem)
	case "[]":
		m.match("an element of "+where, p.elem, u.Elem)
	case "()":
		m.signature(p, u)
	case "union":
		var members []*ctype.Type
		for _, f := range u.Fields {
			members = append(members, f.Type)
		}
		m.matchEach("union member", p.parts, members)
	case "struct":
		m.bind(where, p.name, u)
	}
}

// hasForm compares the outermost level of a type that is not a typedef.
func (m *matcher) hasForm(p *pattern, t *ctype.Type) bool {
	sizes := map[string]int64{"short": 2, "int": 4, "int64": 8, "word": int64(m.program.Target.PointerSize)}
	switch p.form {
	case "_":
		return true
	case "*":
		return t.Kind == ctype.Pointer
	case "[]":
		return t.Kind == ctype.Array && (p.count == 0 || p.count == t.Count)
	case "()":
		return t.Kind == ctype.Func
	case "float":
		return t.Kind == ctype.Float && t.Size == 4
	case "double":
		return t.Kind == ctype.Float && t.Size == 8
	case "longdouble":
		return t.Kind == ctype.Float && t.Size > 8
	case "void", "bool", "char", "struct", "union":
		return t.Kind.String() == p.form
	}
	return t.Kind == ctype.Int && t.Size == sizes[p.form] &&
		(p.sign == "" || (p.sign == "unsigned") == (t.Sign == ctype.Unsigned))
}

func (m *matcher) signature(p *pattern, t *ctype.Type) {
	// The x87 returns a float and a double in the same way.
	x87 := m.program.Target.Arch == "x86-32" && p.elem.form == "float"
	if !x87 || !m.hasForm(&pattern{form: "double"}, t.Elem.Underlying()) {
		m.match("the result", p.elem, t.Elem)
	}
	if len(p.parts) != len(t.Params) {
		m.fault("%d parameters, not %d", len(t.Params), len(p.parts))
	}
	if p.variadic != t.Variadic {
		m.fault("variadic is %t", t.Variadic)
	}
	for i := range min(len(p.parts), len(t.Params)) {
		m.match(fmt.Sprintf("parameter %d", i+1), p.parts[i], t.Params[i].Type)
	}
}

func (m *matcher) bind(where, name string, t *ctype.Type) {
	if !unicode.IsUpper(rune(name[0])) {
		if t.Name != name {
			m.fault("%s is %s", where, spell(t))
		}
		return
	}
	if bound := m.structs[name]; bound != nil {
		if bound != t {
			m.fault("%s is %s, but %s is %s", where, spell(t), name, spell(bound))
		}
		return
	}
	for other, bound := range m.structs {
		if bound == t {
			m.fault("%s and %s are both %s", other, name, spell(t))
			return
		}
	}
	m.structs[name] = t
}
