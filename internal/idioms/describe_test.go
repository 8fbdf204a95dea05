package idioms

import (
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// speller writes types in the notation of expectations, and notes the structs that it names.
type speller struct{ structs []*ctype.Type }

func spell(t *ctype.Type) string { return new(speller).spell(t) }

// describe spells a type, some stack variables, and the structs that they reach.
func describe(t *ctype.Type, locals []ctype.Local) string {
	var s speller
	text := s.spell(t)
	var variables []ctype.Field
	for _, l := range locals {
		variables = append(variables, ctype.Field{Offset: l.Offset, Type: l.Type})
	}
	if len(variables) > 0 {
		text += " " + s.fields(variables)
	}
	for i := 0; i < len(s.structs); i++ {
		r := s.structs[i]
		text += fmt.Sprintf("; struct %s size %d %s", r.Name, r.Size, s.fields(r.Fields))
	}
	return text
}

func (s *speller) fields(fields []ctype.Field) string {
	var parts []string
	for _, f := range fields {
		parts = append(parts, fmt.Sprintf("%d: %s", f.Offset, s.spell(f.Type)))
	}
	return "{ " + strings.Join(parts, "; ") + " }"
}

func (s *speller) spell(t *ctype.Type) string {
	return strings.Join(append([]string{s.untagged(t)}, t.Tags...), " #")
}

func (s *speller) untagged(t *ctype.Type) string {
	switch t.Kind {
	case ctype.Typedef:
		return t.Name
	case ctype.Pointer:
		if t.Elem.Kind == ctype.Func {
			return s.function(t.Elem, "(*)")
		}
		if t.Const {
			return "const " + s.spell(t.Elem) + " *"
		}
		return s.spell(t.Elem) + " *"
	case ctype.Array:
		return fmt.Sprintf("%s[%d]", s.spell(t.Elem), t.Count)
	case ctype.Func:
		return s.function(t, "")
	case ctype.Union:
		return "union " + s.fields(t.Fields)
	case ctype.Struct:
		if !slices.Contains(s.structs, t) {
			s.structs = append(s.structs, t)
		}
		return "struct " + t.Name
	case ctype.Int, ctype.Float, ctype.Unknown:
		if t.Sign == ctype.Unsigned {
			return fmt.Sprintf("uint%d", 8*t.Size)
		}
		return fmt.Sprintf("%s%d", t.Kind, 8*t.Size)
	}
	return t.Kind.String()
}

func (s *speller) function(t *ctype.Type, declarator string) string {
	var params []string
	for _, p := range t.Params {
		params = append(params, s.spell(p.Type))
	}
	if t.Variadic {
		params = append(params, "...")
	}
	return fmt.Sprintf("%s %s(%s)", s.spell(t.Elem), declarator, strings.Join(params, ", "))
}
