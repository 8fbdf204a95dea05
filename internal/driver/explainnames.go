package driver

import (
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

// explainNames spells the evidence for each suggested name in a function's signature and locals,
// and in the structs that the signature points to.
func explainNames(f *ctype.Function, names *cname.Names) string {
	var text strings.Builder
	line := func(id, plain string, s *ctype.Suggestion) {
		if names.Suggestion(s) == nil {
			return
		}
		if id != plain {
			id += " (" + plain + ")"
		}
		why := s.Evidence
		if s.Address != 0 {
			why += fmt.Sprintf(" at %#x", s.Address)
		}
		if s.Text != "" {
			why += fmt.Sprintf(": %q", s.Text)
		}
		fmt.Fprintf(&text, "  %s\n", cname.Terminal(fmt.Sprintf("%-36s %s", id, why)))
	}
	line(names.Function(f), f.Name, f.Suggested)
	types := []*ctype.Type{f.Type.Elem}
	for i, id := range names.Params(f.Type) {
		line(id, f.Type.Params[i].Name, f.Type.Params[i].Suggested)
		types = append(types, f.Type.Params[i].Type)
	}
	for i, id := range names.Locals(f) {
		line(id, f.Locals[i].Name, f.Locals[i].Suggested)
	}
	seen := map[*ctype.Type]bool{}
	for _, t := range types {
		if t = t.Underlying(); t.Kind == ctype.Pointer {
			t = t.Elem.Underlying()
		}
		if seen[t] || !t.IsRecord() && t.Kind != ctype.Enum {
			continue
		}
		seen[t] = true
		line(t.Kind.String()+" "+names.Type(t), t.Name, t.Suggested)
		for i, field := range t.Fields {
			line(names.Type(t)+"."+names.Field(t, i), field.Name, field.Suggested)
		}
	}
	if text.Len() == 0 {
		return ""
	}
	return "\nsuggested names\n" + text.String()
}
