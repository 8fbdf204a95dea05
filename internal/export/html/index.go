package html

import (
	"bytes"
	"encoding/json"
	"slices"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/csource"
	typesjson "github.com/retyper/retyper/internal/format/json"
)

// index is the program in the native format, from which the page cuts the file of renames, and
// beside it the C text of each part. page/model.js declares the same shapes.
type index struct {
	Source       string          `json:"source"`
	Instructions int             `json:"instructions"`
	BlockSize    int             `json:"blockSize"`
	Program      json.RawMessage `json:"program"`
	Functions    []spelling      `json:"functions"` // then the imports
	Globals      []spelling      `json:"globals"`
	Types        []spelling      `json:"types"`
}

// spelling is a function, global, named type or field as C.
type spelling struct {
	ID      string     `json:"id"`
	C       string     `json:"c"`
	Fields  []spelling `json:"fields,omitempty"`
	Readers []int      `json:"readers,omitempty"` // of a field, as positions in Functions
	Writers []int      `json:"writers,omitempty"`
}

func (r *Report) index() (*index, error) {
	p, names := r.Program, r.Names
	x := &index{Source: cname.Terminal(r.Source), Instructions: r.Instructions, BlockSize: blockSize,
		Functions: []spelling{}, Globals: []spelling{}, Types: []spelling{}}
	for _, f := range slices.Concat(p.Functions, p.Imports) {
		text := strings.TrimSpace(names.Prototype(f)+" "+cname.Attribute(f.Convention, f.Type.Variadic)) + ";"
		if f.NoReturn {
			text = "_Noreturn " + text
		}
		x.Functions = append(x.Functions, spelling{ID: names.Function(f), C: text})
	}
	for _, g := range p.Globals {
		text := names.Spell(names.Legal(g.Type, nil), names.Global(g), g.Const)
		x.Globals = append(x.Globals, spelling{ID: names.Global(g), C: strings.TrimSpace("extern " + text + "; " + cname.Tags(g.Type))})
	}
	bodies, err := r.bodies()
	if err != nil {
		return nil, err
	}
	accesses, functions := map[string][]ctype.Access{}, map[string]int{}
	for _, a := range r.Accesses {
		accesses[a.Struct] = append(accesses[a.Struct], a)
	}
	for i, f := range p.Functions {
		functions[f.Name] = i
	}
	// One more global for each named type tells the page which id the native format gave it.
	marked := *p
	marked.Globals = slices.Clone(p.Globals)
	for _, t := range cname.Reachable(p) {
		s := spelling{ID: names.Type(t)}
		switch {
		case t.Kind == ctype.Typedef && names.Canonical(t) == t:
			s.C = "typedef " + names.Declare(t.Elem, s.ID) + ";"
		case t.IsRecord() || t.Kind == ctype.Enum:
			name := names.Spell(t, "", false)
			if s.C = bodies[name]; s.C == "" {
				s.C = name + ";"
			}
			s.Fields = r.fields(t, accesses[t.Name], functions)
		default:
			continue
		}
		x.Types, marked.Globals = append(x.Types, s), append(marked.Globals, &ctype.Global{Type: t})
	}
	var program bytes.Buffer
	err = typesjson.Write(&program, &marked)
	x.Program = program.Bytes()
	return x, err
}

// bodies cuts the C header into the definitions of its records and enums, by names such as
// "struct node", so that what is copied from the page has the header's padding and packing.
func (r *Report) bodies() (map[string]string, error) {
	var text strings.Builder
	if err := csource.Write(&text, r.Program, csource.WriteOptions{Imports: true, Names: r.Names}); err != nil {
		return nil, err
	}
	bodies, name := map[string]string{}, ""
	var body strings.Builder
	for line := range strings.Lines(text.String()) {
		if opening, _, found := strings.Cut(line, " {"); found && line[0] != ' ' {
			name = opening
			body.Reset()
		}
		if body.WriteString(line); line[0] == '}' {
			bodies[name] = strings.TrimSpace(body.String())
		}
	}
	return bodies, nil
}

func (r *Report) fields(t *ctype.Type, accesses []ctype.Access, functions map[string]int) []spelling {
	fields := make([]spelling, len(t.Fields))
	for i, f := range t.Fields {
		fields[i] = spelling{ID: r.Names.Field(t, i), C: strings.TrimSpace(r.typeText(f.Type) + " " + r.Names.Selection(t, i))}
	}
	for _, a := range accesses {
		function, shown := functions[a.Function]
		i := sort.Search(len(t.Fields), func(i int) bool { return t.Fields[i].Offset > a.Offset }) - 1
		if !shown || i < 0 {
			continue
		}
		if f := t.Fields[i]; f.Type.Size > 0 && a.Offset >= f.Offset+f.Type.Size {
			continue
		}
		if a.Write {
			fields[i].Writers = append(fields[i].Writers, function)
		} else {
			fields[i].Readers = append(fields[i].Readers, function)
		}
	}
	for i, f := range fields {
		slices.Sort(f.Readers)
		slices.Sort(f.Writers)
		fields[i].Readers, fields[i].Writers = slices.Compact(f.Readers), slices.Compact(f.Writers)
	}
	return fields
}

func (r *Report) typeText(t *ctype.Type) string {
	return strings.TrimSpace(r.Names.Declare(t, "") + " " + cname.Tags(t))
}
