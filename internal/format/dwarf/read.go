package dwarf

import (
	"bytes"
	"cmp"
	"debug/dwarf"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/debuginfo"
)

// Section is the one that a file with DWARF has.
const Section = ".debug_info"

// AltFinder yields the contents of the files that may be the one that .gnu_debugaltlink names.
type AltFinder func(path string, buildID []byte) iter.Seq[[]byte]

type reader struct {
	*debuginfo.Types
	file     *debuginfo.File
	unlinked bool
	symbols  map[uint64][]debuginfo.Symbol

	scopes  map[reference]string // of types in a namespace or class, such as "std::"
	roots   []reference          // functions, variables and named types
	skipped struct{ split, byValue int }

	converted   map[reference]debuginfo.Use
	tags        map[string]*ctype.Type
	definitions map[*ctype.Type]reference
	byReference map[*ctype.Type]bool
	unfilled    []*ctype.Type
	listed      map[*ctype.Type]bool // in the program's Types
	declared    map[declaration]bool
}

// declaration tells apart what the units of a program repeat. The address of an import is 0.
type declaration struct {
	name    string
	address uint64
}

// Read returns the declarations in the DWARF, of version 2 to 5, of an ELF, PE or Mach-O file.
func Read(data []byte, findAlt AltFinder) (file *debuginfo.File, err error) {
	defer debuginfo.Catch(&err)
	budget := &debuginfo.Budget{}
	o := debuginfo.Open(data, budget)
	r := &reader{Types: debuginfo.NewTypes(o.Target, budget), unlinked: o.Unlinked,
		file:    &debuginfo.File{Program: &ctype.Program{Target: o.Target}, BuildID: o.BuildID, Aliases: map[uint64][]string{}},
		symbols: map[uint64][]debuginfo.Symbol{}, scopes: map[reference]string{}, converted: map[reference]debuginfo.Use{},
		tags: map[string]*ctype.Type{}, definitions: map[*ctype.Type]reference{}, byReference: map[*ctype.Type]bool{},
		listed: map[*ctype.Type]bool{}, declared: map[declaration]bool{}}
	if !o.Unlinked {
		r.readSymbols(o)
	}
	main := newSource(o, budget)
	if link := o.Section(".gnu_debugaltlink"); link != nil {
		main.alt = openAlt(link, findAlt, budget)
		for _, u := range main.alt.units {
			r.scan(u)
		}
		r.roots = nil // it also holds what only other programs use
	}
	for _, u := range slices.Concat(main.typeUnits, main.units) {
		r.scan(u)
	}
	for _, at := range r.roots {
		switch e := at.entry(); e.tag {
		case dwarf.TagSubprogram:
			r.function(e)
		case dwarf.TagVariable:
			r.variable(e)
		default:
			if t := r.use(at, "").Type; !r.listed[t] && (t.Name != "" || t.Kind == ctype.Enum) {
				r.listed[t], r.file.Program.Types = true, append(r.file.Program.Types, t)
			}
		}
	}
	r.fillRecords()
	r.file.Warn(r.skipped.split, "units whose DWARF is in .dwo files")
	r.file.Warn(r.skipped.byValue, "functions that pass a class in a way that C cannot declare")
	return r.file, nil
}

func (r *reader) readSymbols(o *debuginfo.Object) {
	for _, s := range o.Symbols() {
		if r.symbols[s.Address] = append(r.symbols[s.Address], s); s.Exported {
			name, _, _ := strings.Cut(s.Name, "@") // a version
			r.file.Aliases[s.Address] = append(r.file.Aliases[s.Address], name)
		}
	}
}

// openAlt reads the shared file of dwz. The link to it is a path, then its build id.
func openAlt(link cursor, find AltFinder, budget *debuginfo.Budget) *source {
	path := budget.Name(link.Text())
	for data := range find(path, link) {
		if !debuginfo.IsObject(data) {
			continue
		}
		if o := debuginfo.Open(data, budget); bytes.Equal(o.BuildID, link) {
			return newSource(o, budget)
		}
	}
	debuginfo.Fail("part of its DWARF is in %q, which is missing or of another build: put that file beside this one", path)
	return nil
}

// scan finds the roots of a unit, and the scope of each of its types.
func (r *reader) scan(u *sourceUnit) {
	const gnuDwoName = 0x2130
	root := u.root()
	if root.has(dwarf.AttrDwoName) || root.has(gnuDwoName) {
		r.skipped.split++
	}
	const assembly = 0x8001 // an assembler gives its functions no parameters
	if root.number(dwarf.AttrLanguage) == assembly {
		return
	}
	var scopes []string // one for each open entry
	buffer := make([]field, 0, 32)
	for at := u.first; at < uint64(len(u.data)); {
		e := reference{u, at}.decode(buffer)
		at = e.end
		scope, isGlobal := "", len(scopes) == 1
		if len(scopes) > 0 {
			scope = scopes[len(scopes)-1]
		}
		switch {
		case e.tag == 0:
			scopes = scopes[:max(len(scopes)-1, 0)]
		case e.tag == dwarf.TagSubprogram:
			if _, hasCode := e.start(); hasCode || isGlobal && e.flag(dwarf.AttrPrototyped) {
				r.roots = append(r.roots, e.reference)
			}
		case e.tag == dwarf.TagVariable:
			if isGlobal || e.staticAddress() != 0 {
				r.roots = append(r.roots, e.reference)
			}
		case isRecord(e.tag) || e.tag == dwarf.TagTypedef || e.tag == dwarf.TagEnumerationType:
			if scope != "" {
				r.scopes[e.reference] = scope
			} else if isGlobal && (e.has(dwarf.AttrName) || e.tag == dwarf.TagEnumerationType) {
				r.roots = append(r.roots, e.reference)
			}
		}
		if !e.hasChildren {
			continue
		}
		if (e.tag == dwarf.TagNamespace || isRecord(e.tag)) && e.has(dwarf.AttrName) {
			scope = r.Name([]byte(r.qualifiedScope(e, scope)))
		}
		scopes = append(scopes, scope)
	}
}

// qualifiedScope is the scope of what is inside a namespace or class.
func (r *reader) qualifiedScope(e entry, outer string) string {
	if e.has(dwarf.AttrSpecification) {
		outer = r.scopes[e.target(dwarf.AttrSpecification)]
	}
	return outer + e.text(dwarf.AttrName) + "::"
}

// origins is an entry, and then those that it completes: an inline function, a declaration.
type origins []entry

func originsOf(e entry) origins {
	const most = 8
	all := origins{e}
	for len(all) < most {
		if e = cmp.Or(e.target(dwarf.AttrAbstractOrigin), e.target(dwarf.AttrSpecification)).entry(); e.tag == 0 {
			break
		}
		all = append(all, e)
	}
	return all
}

// with is the first of them that has an attribute.
func (o origins) with(name dwarf.Attr) entry {
	for _, e := range o {
		if e.has(name) {
			return e
		}
	}
	return entry{}
}

func (o origins) text(name dwarf.Attr) string { return o.with(name).text(name) }

func (o origins) flag(name dwarf.Attr) bool { return o.with(name).flag(name) }

// symbol is the name that the linker knows.
func (o origins) symbol() string {
	const oldLinkageName = 0x2007
	return cmp.Or(o.text(dwarf.AttrLinkageName), o.text(oldLinkageName), o.text(dwarf.AttrName))
}

// isNew reports whether a declaration is met for the first time.
func (r *reader) isNew(name string, address uint64) bool {
	key := declaration{name, address}
	defer func() { r.declared[key] = true }()
	return name != "" && !r.declared[key]
}

func (r *reader) variable(e entry) {
	o, address := originsOf(e), e.staticAddress()
	isExternal := o.flag(dwarf.AttrExternal)
	if r.unlinked || e.unit.isDiscarded(address) {
		address = 0
	}
	if isDefined := address != 0 || r.unlinked && e.has(dwarf.AttrLocation); !isDefined && !isExternal {
		return
	}
	name, use := o.symbol(), r.typeOf(o.with(dwarf.AttrType))
	if kind := use.Type.Underlying().Kind; kind == ctype.Void || kind == ctype.Func || !r.isNew(name, address) {
		return
	}
	g := r.Global(name, use)
	g.Address, g.HasAddress = address, address != 0
	r.file.Program.Globals = append(r.file.Program.Globals, g)
}

// clone matches the symbol of a copy of a function whose parameters the compiler has changed.
var clone = regexp.MustCompile(`\.(isra|constprop|part|cold|specialized|argprom)\b`)

func (r *reader) function(e entry) {
	const noCall = 3 // clang's mark on a function whose parameters it has changed
	o := originsOf(e)
	address, hasCode := e.start()
	isImport := !hasCode && e.flag(dwarf.AttrDeclaration)
	if !isImport && (!hasCode || !r.unlinked && e.unit.isDiscarded(address)) {
		return
	}
	if r.Target.Arch == "arm" {
		address &^= 1
	}
	symbols := r.symbols[address]
	r.Spend(len(symbols))
	isClone := hasCode && len(symbols) > 0 && clone.MatchString(symbols[0].Name)
	if isClone || e.number(dwarf.AttrCalling) == noCall || hasCode && len(symbols) == 0 && r.looksCloned(o) {
		return
	}
	f := &ctype.Function{Name: o.symbol(), NoReturn: o.flag(dwarf.AttrNoreturn)}
	if hasCode && !r.unlinked {
		f.Address, f.HasAddress = address, true
	}
	if !r.isNew(f.Name, f.Address) {
		return
	}
	f.Type = r.signature(e, o.definition())
	if f.Convention = f.Type.Convention; debuginfo.HasUnknownSize(f.Type) || r.returnsSmallClass(f.Type) {
		r.skipped.byValue++
	} else if p := r.file.Program; isImport {
		p.Imports = append(p.Imports, f)
	} else {
		p.Functions = append(p.Functions, f)
	}
}

// definition is the entry that lists the parameters as the source has them.
func (o origins) definition() entry {
	for _, e := range o {
		if !e.has(dwarf.AttrAbstractOrigin) {
			return e
		}
	}
	return o[0]
}

// looksCloned tells a clone where no symbol does. GCC lists the parameters that it removed last, or not at all.
func (r *reader) looksCloned(o origins) bool {
	if !o[0].has(dwarf.AttrAbstractOrigin) {
		return false
	}
	var listed, wanted []reference
	for _, param := range parametersOf(o[0]) {
		listed = append(listed, param.target(dwarf.AttrAbstractOrigin))
		if param.has(dwarf.AttrConstValue) {
			return true
		}
	}
	for _, param := range parametersOf(o.definition()) {
		if !isOptional(param) || slices.Contains(listed, param.reference) {
			wanted = append(wanted, param.reference)
		}
	}
	return !slices.Equal(listed, wanted)
}
