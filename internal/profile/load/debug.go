package load

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/btf"
	"github.com/retyper/retyper/internal/format/debuginfo"
	"github.com/retyper/retyper/internal/format/dwarf"
	"github.com/retyper/retyper/internal/format/pdb"
)

func isDebugFile(data []byte) bool { return debuginfo.IsObject(data) || pdb.Is(data) || btf.Is(data) }

// openDebug reads a file of debug information.
func (l *loader) openDebug(in *input, data []byte) (err error) {
	defer debuginfo.Catch(&err)
	var file *debuginfo.File
	switch {
	case btf.Is(data):
		return l.openBTF(in, data)
	case pdb.Is(data):
		file, err = pdb.Read(data)
	default:
		o := debuginfo.Open(data, &debuginfo.Budget{})
		if in.target = o.Target; o.Has(dwarf.Section) {
			file, err = dwarf.Read(data, altFinder(in.path))
		} else if o.Has(btf.Section) {
			return l.openBTF(in, o.Section(btf.Section))
		} else {
			return errors.New("it is a binary with neither DWARF nor BTF: name its debug file or PDB instead")
		}
	}
	if err != nil {
		return err
	}
	in.target = file.Program.Target
	in.interpret = func(ctype.Target) (*ctype.Program, error) { return l.debugProgram(file) }
	return nil
}

func (l *loader) openBTF(in *input, data []byte) error {
	kernel, module := data, []byte(nil)
	if btf.Is(data) && btf.IsSplit(data) {
		kernel, module = l.kernelBTF, data
	} else {
		l.kernelBTF = data
	}
	in.interpret = func(target ctype.Target) (*ctype.Program, error) {
		file, err := btf.Read(kernel, module, target)
		if err != nil {
			return nil, err
		}
		return l.debugProgram(file)
	}
	if in.target.PointerSize != 0 || module != nil {
		return nil
	}
	var err error
	in.target.PointerSize, err = btf.PointerSize(data)
	return err
}

// altFinder looks for the shared file of dwz: beside the debug file, where the link says, and where
// that would be if a package were unpacked in a folder above.
func altFinder(debugPath string) dwarf.AltFinder {
	return func(link string, id []byte) iter.Seq[[]byte] {
		dir, _ := filepath.Abs(filepath.Dir(debugPath))
		paths := []string{debugPath + ".alt", filepath.Join(dir, filepath.Base(link))}
		for ; ; dir = filepath.Dir(dir) {
			if paths = append(paths, filepath.Join(dir, link)); len(id) > 1 {
				paths = append(paths, filepath.Join(dir, fmt.Sprintf("usr/lib/debug/.build-id/%x/%x.debug", id[:1], id[1:])))
			}
			if dir == filepath.Dir(dir) {
				break
			}
		}
		return func(yield func([]byte) bool) {
			for _, path := range paths {
				// The input names the path, so it must not lead to a device, a pipe, or a file of /proc, whose size is 0.
				if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
					continue
				}
				if data, err := readFile(path); err == nil && !yield(data) {
					return
				}
			}
		}
	}
}

// debugProgram keeps a file's addresses only if they are those of the binary.
func (l *loader) debugProgram(file *debuginfo.File) (*ctype.Program, error) {
	p := file.Program
	if len(p.Functions)+len(p.Imports)+len(p.Globals)+len(p.Types) == 0 && len(p.Warnings) == 0 {
		return nil, errors.New("its debug information has no types")
	} else if err := link.CheckDepth(p); err != nil {
		return nil, err
	}
	if !l.Verbatim {
		link.Tidy(p)
	}
	hasAddresses := slices.ContainsFunc(placesOf(p), func(p place) bool { return *p.known })
	switch m := l.Image; {
	case m == nil && l.DebugAddresses:
	case m == nil || !hasAddresses:
		matchByName(file)
	case len(file.BuildID) > 0 && bytes.Equal(file.BuildID, m.BuildID):
		if file.Relative {
			move(placesOf(p), m.Base)
		}
		// What a compiler puts outside code and data, such as a note, is no news to the user.
		p.Globals = slices.DeleteFunc(p.Globals, func(g *ctype.Global) bool { return g.HasAddress && !mayHoldData(m, g.Address) })
	default:
		warn(p, "%s, so its declarations apply only by name", disagreement(file.BuildID, m.BuildID))
		matchByName(file)
	}
	separateNamesakes(p)
	return p, nil
}

func disagreement(own, binary []byte) string {
	const longest = 32
	switch {
	case len(own) == 0:
		return "it has no build id"
	case len(binary) == 0:
		return "the binary has no build id"
	}
	return fmt.Sprintf("its build id is %.*x but the binary's is %.*x", longest, own, longest, binary)
}

// matchByName drops a file's addresses, and declares each function and variable under its other names too.
func matchByName(file *debuginfo.File) {
	p := file.Program
	otherNames := func(name string, address uint64, known bool) (names []string) {
		if known {
			names = slices.DeleteFunc(file.Aliases[address], func(alias string) bool { return alias == name })
			delete(file.Aliases, address)
		}
		return names
	}
	for _, f := range p.Functions {
		for _, name := range otherNames(f.Name, f.Address, f.HasAddress) {
			p.Functions = append(p.Functions, &ctype.Function{Name: name, Type: f.Type, Convention: f.Convention, NoReturn: f.NoReturn})
		}
	}
	for _, g := range p.Globals {
		for _, name := range otherNames(g.Name, g.Address, g.HasAddress) {
			p.Globals = append(p.Globals, &ctype.Global{Name: name, Type: g.Type, Const: g.Const})
		}
	}
	for _, place := range placesOf(p) {
		*place.address, *place.known = 0, false
	}
}

// separateNamesakes deals with static functions and variables of one name in several source files.
// With addresses they get names of their own. Without, nothing says which is meant, unless they have one type.
func separateNamesakes(p *ctype.Program) {
	var functions, globals int
	p.Functions, functions = separate(p.Functions, placeOfFunction)
	p.Globals, globals = separate(p.Globals, placeOfGlobal)
	if functions+globals > 0 {
		warn(p, "skipped names that have several types and no address: %d", functions+globals)
	}
	defined := map[string]bool{}
	for _, f := range p.Functions {
		defined[f.Name] = true
	}
	p.Imports = slices.DeleteFunc(p.Imports, func(f *ctype.Function) bool { return defined[f.Name] })
}

func separate[T any](list []T, placeOf func(T) place) (kept []T, skipped int) {
	first, ambiguous := map[string]place{}, map[string]bool{}
	for _, hasAddress := range []bool{true, false} {
		for _, item := range list {
			p := placeOf(item)
			switch old, seen := first[*p.name]; {
			case *p.known != hasAddress:
			case !seen:
				first[*p.name], kept = p, append(kept, item)
			case hasAddress:
				*p.name, kept = fmt.Sprintf("%s_%x", *p.name, *p.address), append(kept, item)
			case !*old.known && !link.Alike(old.of, p.of):
				ambiguous[*p.name] = true
			}
		}
	}
	return slices.DeleteFunc(kept, func(item T) bool { return ambiguous[*placeOf(item).name] }), len(ambiguous)
}
