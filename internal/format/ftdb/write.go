package ftdb

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/textfile"
)

// object is a JSON object of typed fields and loose ones. The loose ones are those that CAS's
// importer needs and that are never read back.
type object struct {
	typed any
	loose map[string]any
}

func (o object) MarshalJSON() ([]byte, error) {
	typed, err := json.Marshal(o.typed)
	if err != nil {
		return nil, err
	}
	loose, err := json.Marshal(o.loose)
	return slices.Concat(typed[:len(typed)-1], []byte(","), loose[min(1, len(loose)):]), err
}

func (o object) fill(value any, keys ...string) {
	for _, key := range keys {
		o.loose[key] = value
	}
}

var (
	none       = []int{}
	noLiterals = map[string][]int{"integer": none, "character": none, "floating": none, "string": none}
)

type writer struct {
	*table
	names   *cname.Names
	sources []string
	files   map[string]int
	roots   map[int][]int // the types that each file's declarations use
}

// Write prints p as a database. Functions with a body or an address are its funcs, and the
// rest, with the imports, its funcdecls.
func Write(out io.Writer, p *ctype.Program) error {
	w := &writer{names: cname.Assign(p), files: map[string]int{}, roots: map[int][]int{},
		table: &table{abi: abi.New(p.Target), entries: []*entry{}, ids: map[use]int{}, byHash: map[string]int{},
			labels: map[*ctype.Type]string{}, repeats: map[string]int{}}}
	w.fileIDs(p.Sources)
	db := database[object, object]{Funcs: []object{}, FuncDecls: []object{}, Globals: []object{}}
	if p.Target.Arch != "" {
		db.Target = p.Target.Arch + "-" + p.Target.OS
	}

	var defined, declared []*ctype.Function
	for _, f := range p.Functions {
		if f.HasAddress || f.Source != nil && f.Source.Defined {
			defined = append(defined, f)
		} else {
			declared = append(declared, f)
		}
	}
	functions := slices.Concat(defined, declared, p.Imports)
	byName := map[string][]int{}
	for id, f := range functions {
		byName[f.Name] = append(byName[f.Name], id)
	}
	for id, f := range functions {
		calls := callees(f, functions, byName)
		if id < len(defined) {
			db.Funcs = append(db.Funcs, w.definition(id, f, calls))
		} else {
			db.FuncDecls = append(db.FuncDecls, w.declaration(id, f, calls))
		}
	}
	for id, g := range p.Globals {
		db.Globals = append(db.Globals, w.global(id, g))
	}
	for _, t := range p.Types {
		w.use(t.Units, w.id(t, 0))
	}
	w.finish()
	w.countReferences()
	db.Types = w.entries

	var info []map[string]any
	for id, path := range w.sources {
		db.Sources, info = append(db.Sources, map[string]int{path: id}), append(info, map[string]any{"name": path, "id": id})
	}
	top := object{db, map[string]any{"version": "0.90", "source_info": info, "sourcen": len(info), "typen": len(db.Types),
		"funcn": len(db.Funcs), "funcdecln": len(db.FuncDecls), "globaln": len(db.Globals), "unresolvedfuncn": 0, "fopn": 0}}
	top.fill("", "release", "module", "directory")
	top.fill(none, "unresolvedfuncs", "fops")
	text, err := json.MarshalIndent(top, "", " ")
	if err == nil {
		_, err = out.Write(append(textfile.EscapeJSON(text), '\n'))
	}
	return err
}

// fileIDs numbers translation units. What has none belongs to the first file.
func (w *writer) fileIDs(paths []string) []int {
	if len(paths) == 0 && len(w.sources) == 0 {
		paths = []string{"binary"}
	} else if len(paths) == 0 {
		return []int{0}
	}
	var ids []int
	for _, path := range paths {
		if _, ok := w.files[path]; !ok {
			w.files[path], w.sources = len(w.sources), append(w.sources, path)
		}
		ids = append(ids, w.files[path])
	}
	return ids
}

// use notes that units use types, and returns the units' ids.
func (w *writer) use(units []string, types ...int) []int {
	files := w.fileIDs(units)
	for _, file := range files {
		w.roots[file] = append(w.roots[file], types...)
	}
	return files
}

// countReferences finds the files in which each type appears.
func (w *writer) countReferences() {
	for _, file := range slices.Sorted(maps.Keys(w.roots)) {
		seen := map[int]bool{}
		for queue := w.roots[file]; len(queue) > 0; queue = queue[1:] {
			e, units := w.entries[queue[0]], w.origins[queue[0]].Units
			// A file that knows a record only by its tag does not contain it.
			isTagged := e.Class == "record" && e.Str != ""
			definedElsewhere := units != nil && !slices.Contains(units, w.sources[file])
			if seen[e.ID] || isTagged && definedElsewhere {
				continue
			}
			seen[e.ID] = true
			if e.RefCount == 0 {
				e.File = file
			}
			e.RefCount++
			queue = append(queue, e.Refs...)
		}
	}
	for _, e := range w.entries {
		e.RefCount = max(e.RefCount, 1)
	}
}

// callees resolves the names that f calls. A static function of its own unit hides any other.
func callees(f *ctype.Function, functions []*ctype.Function, byName map[string][]int) []int {
	rank := func(id int) int {
		switch s := functions[id].Source; {
		case s == nil || !s.Static:
			return 1
		case f.Source != nil && len(f.Source.Units) > 0 && slices.Contains(s.Units, f.Source.Units[0]):
			return 0
		}
		return 2
	}
	ids := []int{}
	for _, name := range f.Calls {
		if candidates := byName[name]; candidates != nil {
			ids = append(ids, slices.MinFunc(candidates, func(a, b int) int { return rank(a) - rank(b) }))
		}
	}
	return ids
}

func newSymbol(id int, name string, address uint64, hasAddress bool, source *ctype.Source) symbol {
	s := symbol{ID: id, Name: name, Linkage: "external", Location: source.Location}
	if source.Static {
		s.Linkage = "internal"
	}
	if hasAddress {
		s.Address = fmt.Sprintf("%#x", address)
	}
	return s
}

func orEmpty(source *ctype.Source) *ctype.Source {
	if source == nil {
		return &ctype.Source{}
	}
	return source
}

// function returns the fields that funcs and funcdecls share.
func (w *writer) function(id int, f *ctype.Function, calls []int) function {
	source := orEmpty(f.Source)
	out := function{symbol: newSymbol(id, f.Name, f.Address, f.HasAddress, source), Types: w.signature(f.Type),
		ArgCount: len(f.Type.Params), Variadic: flag(f.Type.Variadic), Convention: f.Convention,
		Attributes: append([]string{}, source.Attributes...), Calls: calls, Locals: []local{}}
	if f.NoReturn && !slices.Contains(out.Attributes, "noreturn") {
		out.Attributes = append(out.Attributes, "noreturn")
	}
	// The qualifiers and the array bound of a parameter are no part of the declaration that other units see.
	declaration := []any{f.Name, f.Type.Variadic, w.entries[out.Types[0]].Hash}
	used := slices.Clone(out.Types)
	for i, p := range f.Type.Params {
		hash := w.entries[out.Types[i+1]].Hash
		if p.Qual != 0 || p.Bound != 0 {
			hash = w.describe(p.Type, 0).Hash
		}
		declaration = append(declaration, hash)
		out.Locals = append(out.Locals, local{ID: i, Name: p.Name, IsParam: true, Type: out.Types[i+1], Used: true})
	}
	for _, l := range f.Locals {
		used = append(used, w.id(l.Type, 0))
		out.Locals = append(out.Locals, local{ID: len(out.Locals), Name: l.Name, Type: used[len(used)-1], Used: true})
	}
	out.Files = w.use(source.Units, used...)
	out.File, out.RefCount, out.DeclHash = out.Files[0], len(out.Files), digest(declaration...)
	if out.Hash = source.BodyHash; out.Hash == "" {
		out.Hash = digest(out.DeclHash, out.Address)
	}
	return out
}

func (w *writer) spellSignature(f *ctype.Function) string {
	return f.Name + " " + w.names.Declare(f.Type, "")
}

// declaration returns an entry of funcdecls. No unit defines it, so it counts once, as in CAS's own files.
func (w *writer) declaration(id int, f *ctype.Function, calls []int) object {
	out := w.function(id, f, calls)
	out.Files, out.RefCount = out.Files[:1], 1
	return object{out, map[string]any{"signature": w.spellSignature(f), "decl": w.names.Prototype(f)}}
}

// callInfo describes one call. We know its callee and nothing of its text.
type callInfo struct {
	Start    string `json:"start"`
	End      string `json:"end"`
	Order    int    `json:"ord"`
	Expr     string `json:"expr"`
	Location string `json:"loc"`
	Args     []int  `json:"args"`
}

// definition returns an entry of funcs.
func (w *writer) definition(id int, f *ctype.Function, calls []int) object {
	// CAS's importer sizes both lists by calls, and crashes if they are shorter.
	info, arguments := make([]callInfo, len(calls)), make([][]int, len(calls))
	for i := range calls {
		info[i], arguments[i] = callInfo{Order: i, Args: none}, none
	}
	o := object{w.function(id, f, calls), map[string]any{"signature": w.spellSignature(f), "declbody": w.names.Prototype(f),
		"call_info": info, "callrefs": arguments}}
	o.fill("", "body", "unpreprocessed_body", "cshash", "firstNonDeclStmt", "start_loc", "end_loc")
	o.fill(none, "refcalls", "refcall_info", "refcallrefs", "switches", "csmap", "derefs", "ifs",
		"asm", "macro_expansions", "globalrefs", "globalrefInfo", "funrefs", "refs", "decls")
	maps.Copy(o.loose, map[string]any{"declcount": 0, "taint": struct{}{}, "literals": noLiterals})
	return o
}

func (w *writer) global(id int, g *ctype.Global) object {
	source := orEmpty(g.Source)
	out := global{symbol: newSymbol(id, g.Name, g.Address, g.HasAddress, source),
		Type: w.id(g.Type, pointeeQualifiers(&ctype.Type{Elem: g.Type, Const: g.Const}))}
	if g.HasAddress || source.Defined {
		out.DefType = 2
	}
	out.File, out.Hash = w.use(source.Units, out.Type)[0], digest(g.Name, out.Address, out.Location, w.entries[out.Type].Hash)
	o := object{out, map[string]any{"def": w.names.Declare(g.Type, w.names.Global(g)), "init": "", "hasinit": 0, "literals": noLiterals}}
	o.fill(none, "refs", "decls", "funrefs", "globalrefs")
	return o
}
