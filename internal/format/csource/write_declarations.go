package csource

import (
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/callconv"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

func address(value uint64, known bool) string {
	if !known {
		return ""
	}
	return fmt.Sprintf("/* %#x */ ", value)
}

func comment(text string) string { return "/* " + cname.Comment(text) + " */" }

// symbol is a comment with the name in the input, if its identifier differs.
func symbol(name, id string) string {
	if name == id || name == "" {
		return ""
	}
	return comment("symbol: " + name)
}

// statement ends a declaration and adds the comments that are not empty.
func statement(declaration string, comments ...string) string {
	declaration += ";"
	for _, c := range comments {
		if c != "" {
			declaration += " " + c
		}
	}
	return declaration
}

func (w *writer) global(g *ctype.Global) {
	t := w.legal(g.Type)
	if w.extent(t).align == 0 && !w.Underlying(t).IsRecord() {
		t = &ctype.Type{Kind: ctype.Array, Elem: unsigned(1)}
	}
	id := w.ordinary(w.Global(g))
	w.paragraph(false)
	storage := "extern"
	if g.ThreadLocal {
		storage = "extern __thread"
	}
	original := symbol(g.Name, id)
	if w.plainName(g.Name, g.Suggested) != "" { // the suggestion ends as the plain name does
		original = ""
	}
	w.printf("%s%s %s\n", address(g.Address, g.HasAddress), storage,
		statement(w.Spell(w.mention(t), id, g.Const), cname.Tags(t), original, w.guess(g.Confidence)))
}

func (w *writer) function(f *ctype.Function) {
	signature, id := w.mention(w.legal(f.Type)), w.ordinary(w.Function(f))
	for _, p := range signature.Params {
		w.plainName(p.Name, p.Suggested)
	}
	text, convention := w.SpellPrototype(signature, id), ""
	if attribute := cname.Attribute(f.Convention, signature.Variadic); attribute != "" {
		text += " " + attribute
	} else if f.Convention != "" {
		convention = comment("convention: " + f.Convention + locations(f))
	}
	if f.NoReturn && id != "main" { // C allows no function specifier on main
		text = "_Noreturn " + text
	}
	oddMain := id == "main" && !w.isStandardMain(signature)
	w.paragraph(f.Demangled != "" || oddMain)
	if oddMain {
		w.printf("#ifndef __clang__ /* which refuses a main that departs from the standard */\n")
	}
	if f.Demangled != "" {
		w.printf("%s\n", comment(f.Demangled))
	}
	original := symbol(f.Name, id)
	if w.plainName(f.Name, f.Suggested) != "" {
		original = comment(f.Name)
	} else if f.TableKey != "" && original == "" {
		original = comment(fmt.Sprintf("listed as %q", f.TableKey))
	}
	w.printf("%s%s\n", address(f.Address, f.HasAddress), statement(text, convention, original, origin(f), w.guesses(f, signature)))
	if oddMain {
		w.printf("#endif\n")
	}
}

// origin says what the prototype of an import came from.
func origin(f *ctype.Function) string {
	if f.Origin == "" {
		return ""
	}
	return comment("from " + f.Origin)
}

// guesses names the parts of a signature that have low confidence. One comment after the
// declaration leaves it readable.
func (w *writer) guesses(f *ctype.Function, signature *ctype.Type) string {
	var parts []string
	if f.ReturnConfidence == ctype.Low {
		parts = append(parts, "result")
	}
	if slices.ContainsFunc(signature.Params, func(p ctype.Param) bool { return p.Confidence == ctype.Low }) {
		for i, id := range w.Params(signature) {
			if signature.Params[i].Confidence == ctype.Low {
				parts = append(parts, id)
			}
		}
	}
	if parts == nil {
		return ""
	}
	w.hasGuesses = true
	return comment("guess: " + strings.Join(parts, ", "))
}

// locations spells where a function that follows no convention has its parameters and result.
func locations(f *ctype.Function) string {
	if !callconv.IsExplicit(f.Convention) {
		return ""
	}
	t := f.Type.Underlying()
	places := make([]string, len(t.Params))
	for i, param := range t.Params {
		places[i] = param.Location
	}
	text := " (" + strings.Join(places, "; ") + ")"
	if t.ResultLocation != "" {
		text += " -> " + t.ResultLocation
	}
	return text
}

func (w *writer) isStandardMain(signature *ctype.Type) bool {
	const maxParams = 3
	for i, p := range signature.Params {
		spelt := strings.ReplaceAll(w.Spell(p.Type, "", false), "const ", "")
		if i == 0 && spelt != "int" || i > 0 && spelt != "char **" || i >= maxParams {
			return false
		}
	}
	return w.Spell(signature.Elem, "", false) == "int"
}

func (w *writer) locals(f *ctype.Function) {
	if len(f.Locals) == 0 {
		return
	}
	w.printf("// Stack variables, by offset from the stack pointer on entry:\n")
	for i, id := range w.Locals(f) {
		l := f.Locals[i]
		w.printf("// %#+8x  %s\n", l.Offset, statement(w.Spell(w.mention(w.legal(l.Type)), id, false), cname.Tags(l.Type)))
	}
	w.spaced = true
}
