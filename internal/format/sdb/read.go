package sdb

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
)

var (
	identifier = regexp.MustCompile(`^[A-Za-z_$][\w$]*$`)
	tagKinds   = map[string]ctype.Kind{"struct": ctype.Struct, "union": ctype.Union, "enum": ctype.Enum}
)

type reader struct {
	*Database
	abi     *abi.ABI
	library func(string) *ctype.Type
	program *ctype.Program

	types    map[string]*ctype.Type // by link.Name, as the database spells it
	unfilled []record
	sizes    map[*ctype.Type]*sizing
	unknown  []string
	depth    int
}

// Program interprets the database for a target. Names that it uses and does not define, and
// primitives, which radare2 often sizes wrongly, are sought in library.
func (d *Database) Program(target ctype.Target, library func(name string) *ctype.Type) *ctype.Program {
	r := &reader{Database: d, abi: abi.New(target), library: library, program: &ctype.Program{Target: target, Sources: d.files},
		types: map[string]*ctype.Type{}, sizes: map[*ctype.Type]*sizing{}}
	for _, name := range d.keys {
		function, isFunction := strings.CutPrefix(name, functionPrefix)
		switch kind := d.get(name); {
		case isFunction && !r.isCallback(function):
			r.function(function)
		case !identifier.MatchString(name):
		case tagKinds[kind] != 0:
			if t := r.resolve(tagKinds[kind], name); t.Name != "" || t.Kind == ctype.Enum {
				r.program.Types = append(r.program.Types, t)
			}
			if d.get(kind+"."+name+".@.typedef") != "" {
				r.program.Types = append(r.program.Types, r.resolve(ctype.Typedef, name))
			}
		case kind == "typedef", kind == "type" && r.abi.Primitive(name) == nil:
			if t := r.resolve(ctype.Typedef, name); t.Name != "" {
				r.program.Types = append(r.program.Types, t)
			}
		}
	}
	for ; len(r.unfilled) > 0; r.unfilled = r.unfilled[1:] {
		r.fill(r.unfilled[0])
	}
	for _, t := range link.Reached(r.program) {
		r.measure(t)
	}
	if n := len(r.unknown); n > 0 {
		r.warn("", "type names that nothing defines are taken as machine words: %.80q and %d more", r.unknown[0], n-1)
	}
	return r.program
}

// warn blames the file that a key came from.
func (r *reader) warn(key, format string, args ...any) {
	message := r.files[r.values[key].file] + ": " + fmt.Sprintf(format, args...)
	r.program.Warnings = append(r.program.Warnings, ctype.Warning{Message: message})
}

func (r *reader) function(name string) {
	t, err := r.signature(name)
	if err != nil {
		r.warn(functionPrefix+name, "skipped function %.80q: %v", name, err)
		return
	}
	prefix := "func." + name
	f := &ctype.Function{Name: strings.TrimPrefix(name, "sym.imp."), Type: t, Convention: t.Convention,
		NoReturn: r.get(prefix+".noreturn") == "true"}
	if address, err := strconv.ParseUint(r.get(prefix+".@.address"), 0, 64); err == nil {
		f.Address, f.HasAddress = address, true
	}
	r.program.Functions = append(r.program.Functions, f)
}

func (r *reader) signature(name string) (*ctype.Type, error) {
	prefix := "func." + name
	t := &ctype.Type{Kind: ctype.Func, Elem: r.word()}
	for convention, spelling := range conventions(r.abi.Target) {
		if cc := r.get(prefix + ".cc"); cc == spelling || cc == convention {
			t.Convention = convention
		}
	}
	if text := r.get(prefix + ".ret"); text != "" {
		result, err := r.parse(text)
		if err != nil {
			return nil, err
		}
		t.Elem = result.Type
	} else if r.get(prefix+".noreturn") == "true" {
		t.Elem = r.abi.Primitive("void")
	}
	stated := r.values[prefix+".args"]
	count, _ := strconv.Atoi(stated.text) // the arguments that are listed stand in for a bad count
	for i := 0; ; i++ {
		arg, ok := r.values[fmt.Sprintf("%s.arg.%d", prefix, i)]
		if !ok {
			arg, ok = r.values[fmt.Sprintf("%s.arg%d", prefix, i)]
		}
		if !ok && i < count {
			return nil, fmt.Errorf("argument %d of %d is missing", i, count)
		}
		// Arguments past the count are left over from an earlier layer, or else the count is wrong.
		if !ok || i >= count && arg.file < stated.file {
			break
		}
		if isEllipsis(arg.text) {
			t.Variadic = true
			break
		}
		param, err := r.argument(arg.text)
		if err != nil {
			return nil, err
		}
		switch u := param.Type.Underlying(); {
		case u.Kind == ctype.Void && i == 0 && count <= 1:
			continue
		case u.Kind == ctype.Void && r.isPlaceholder(param.Type.Name):
			r.unknown, param.Type = append(r.unknown, param.Type.Name), r.word()
		case u.Kind == ctype.Void:
			return nil, errors.New("an argument is void")
		case u.Kind == ctype.Array:
			param.Type, param.Bound = r.abi.Pointer(u.Elem, u.ElemQual), u.Count
		case u.Kind == ctype.Func:
			param.Type = r.abi.Pointer(param.Type, 0)
		}
		t.Params = append(t.Params, param)
	}
	return t, nil
}

func isEllipsis(argument string) bool {
	return strings.HasPrefix(strings.TrimLeft(argument, ", "), "...") || strings.HasSuffix(argument, ",...")
}

// argument reads TYPE,NAME, or a C declaration with a comma anywhere or nowhere.
func (r *reader) argument(text string) (ctype.Param, error) {
	if i := strings.LastIndexByte(text, ','); i >= 0 {
		if name := strings.TrimSpace(text[i+1:]); name == "" || identifier.MatchString(name) {
			param, err := r.parse(text[:i])
			param.Name = name
			return param, err
		}
	}
	if head, tail, _ := strings.Cut(text, ","); !strings.Contains(head, "(") {
		text = head + " " + tail
	}
	return r.parse(text)
}

// parse reads a type written as in C.
func (r *reader) parse(text string) (ctype.Param, error) {
	if r.depth++; r.depth > maxNesting {
		r.depth--
		return ctype.Param{}, fmt.Errorf("types are nested deeper than the limit of %d", maxNesting)
	}
	defer func() { r.depth-- }()
	text = strings.TrimSpace(text)
	if r.isCallback(text) {
		return ctype.Param{Type: r.callback(text)}, nil
	}
	// For typedef int (*X)(int), radare2 writes typedef.X=func.X.
	if name, ok := strings.CutPrefix(text, "func."); ok && r.get(text+".args")+r.get(text+".ret") != "" {
		return ctype.Param{Type: r.callback(name)}, nil
	}
	param, err := csource.ParseParam(r.abi, strings.ReplaceAll(text, "::", "__"), func(kind ctype.Kind, name string) *ctype.Type {
		// Behind a pointer, a name that nothing defines is best taken for a struct.
		if kind == ctype.Typedef && strings.Contains(text, "*") && !r.defines(name) {
			kind = ctype.Struct
		}
		return r.resolve(kind, name)
	})
	if err != nil {
		return param, fmt.Errorf("type %.80q: %w", text, err)
	}
	return param, nil
}

// isCallback reports whether a name declares the type of a member, and no function.
func (r *reader) isCallback(name string) bool {
	return r.get(functionPrefix+name) != "" && r.get("type."+name) == "func"
}

// callback returns a pointer to the function described under name.
func (r *reader) callback(name string) *ctype.Type {
	key := "func " + name
	if r.types[key] == nil {
		r.types[key] = r.abi.Pointer(r.abi.Primitive("void"), 0)
		if t, err := r.signature(name); err != nil {
			r.warn("func."+name+".args", "skipped the signature of %.80q: %v", name, err)
		} else {
			r.types[key] = r.abi.Pointer(t, 0)
		}
	}
	return r.types[key]
}

// conventions maps our names for the conventions of a target to radare2's. "" is the default.
func conventions(t ctype.Target) map[string]string {
	switch {
	case t.Arch == "x86-32":
		return map[string]string{"": "cdecl", "stdcall": "stdcall", "fastcall": "fastcall", "thiscall": "cdecl-fastcall-ms"}
	case t.Arch == "x86-64" && t.OS == "windows":
		return map[string]string{"": "ms", "sysv_abi": "amd64"}
	case t.Arch == "x86-64":
		return map[string]string{"": "amd64", "ms_abi": "ms"}
	case t.Arch == "arm":
		return map[string]string{"": "arm32"}
	case t.Arch == "mips":
		return map[string]string{"": "o32"}
	case strings.HasPrefix(t.Arch, "riscv"):
		return map[string]string{"": "rvg"}
	}
	return map[string]string{"": "arm64"}
}
