package ftdb

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
)

// Database is a file that is parsed but not yet interpreted.
type Database struct{ file database[function, global] }

// Parse reads the JSON of a database. Errors do not name the file.
func Parse(text string) (*Database, error) {
	var d Database
	err := json.Unmarshal([]byte(text), &d.file)
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		line := 1 + strings.Count(text[:min(int(e.Offset), len(text))], "\n")
		return nil, fmt.Errorf("line %d: %s cannot be a JSON %.40s", line, e.Field, e.Value)
	} else if err != nil {
		return nil, err
	}
	if d.file.Types == nil || slices.Contains(d.file.Types, nil) {
		return nil, errors.New(`"types" is not a list of objects`)
	}
	return &d, nil
}

// Target returns the target that the database states, if Write made it. Otherwise only the
// pointer size may be known.
func (d *Database) Target() ctype.Target {
	if t, err := abi.ParseTarget(d.file.Target); err == nil {
		return t
	}
	for _, e := range d.file.Types {
		if e.Class == "pointer" && (e.Size == 32 || e.Size == 64) {
			return ctype.Target{PointerSize: int(e.Size / 8)}
		}
	}
	return ctype.Target{}
}

// Program interprets the database. The target gives the alignments by which a record with no
// offsets is laid out. Errors and warnings do not name the file.
func (d *Database) Program(target ctype.Target) (*ctype.Program, error) {
	r := newReader(d.file.Types, target)
	for _, pair := range d.file.Sources {
		for path, id := range pair {
			if len(pair) == 1 {
				r.sources[id], r.program.Sources = path, append(r.program.Sources, path)
			}
		}
	}
	listed := map[*ctype.Type]bool{}
	for _, e := range d.file.Types {
		if t := r.build(e.ID); (t.Name != "" || t.Kind == ctype.Enum) && !listed[t] {
			r.program.Types, listed[t] = append(r.program.Types, t), true
		}
	}
	r.finishPointers()

	names := map[int]string{}
	for _, f := range slices.Concat(d.file.FuncDecls, d.file.Funcs) {
		names[f.ID] = f.Name
	}
	for i, f := range slices.Concat(d.file.Funcs, d.file.FuncDecls) {
		r.function(f, names, i < len(d.file.Funcs))
	}
	for _, g := range d.file.Globals {
		t := r.build(g.Type)
		out := &ctype.Global{Name: g.Name, Type: t, Const: r.abi.Pointer(t, r.qualifiers(g.Type)).Const,
			Source: r.source(g.symbol, nil, g.DefType != 0)}
		out.Address, out.HasAddress = g.address()
		r.program.Globals = append(r.program.Globals, out)
	}
	if r.err != nil {
		return nil, r.err
	}
	r.warnOfForeignClasses()
	link.Resize(r.program.Types)
	return r.program, nil
}

func (s symbol) address() (uint64, bool) {
	address, err := strconv.ParseUint(s.Address, 0, 64)
	return address, err == nil
}

func (r *reader) source(s symbol, files []int, defined bool) *ctype.Source {
	source := &ctype.Source{Location: s.Location, Static: s.Linkage == "internal", Defined: defined}
	for i, id := range append([]int{s.File}, files...) {
		if path, ok := r.sources[id]; ok && (i == 0 || id != s.File) {
			source.Units = append(source.Units, path)
		}
	}
	return source
}

func isNoReturn(attribute string) bool {
	return strings.EqualFold(strings.Trim(attribute, "_"), "noreturn")
}

func (r *reader) function(f function, names map[int]string, defined bool) {
	if len(f.Types) == 0 {
		r.warn("skipped function %.80q: it has no result type", f.Name)
		return
	}
	out := &ctype.Function{Name: f.Name, Type: r.signature(f.Types, bool(f.Variadic)), Convention: f.Convention,
		Source: r.source(f.symbol, f.Files, defined)}
	out.Address, out.HasAddress = f.address()
	if out.Source.Attributes = f.Attributes; defined {
		out.Source.BodyHash = f.Hash
	}
	out.NoReturn = slices.ContainsFunc(f.Attributes, isNoReturn)
	params := out.Type.Params
	for _, l := range f.Locals {
		if l.IsParam && len(params) > 0 {
			params[0].Name, params = l.Name, params[1:]
		}
	}
	for _, id := range f.Calls {
		if names[id] != "" {
			out.Calls = append(out.Calls, names[id])
		}
	}
	slices.Sort(out.Calls)
	out.Calls = slices.Compact(out.Calls)
	r.program.Functions = append(r.program.Functions, out)
}
