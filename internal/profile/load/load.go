// Package load reads users' files, telling their kinds by content, and lays them over the
// built-in profile. docs/profiles.md lists the kinds.
package load

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/format/sdb"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/profile/pack"
)

// Options says how to read files.
type Options struct {
	// Target is that of the binary. If it is zero, it is the first that a file states, or else
	// x86 Linux at the files' pointer size.
	Target  ctype.Target
	Include []string // folders, as -I
	Define  []string // NAME or NAME=VALUE, as -D
	// Image is the binary that the declarations are for, if there is one. Addresses are checked against it.
	Image *image.Image
	// Packs are those that describe the imports.
	Packs []*pack.Pack
	// DebugAddresses keeps the addresses of debug files although no Image confirms them.
	DebugAddresses bool
	// Verbatim keeps C's private typedefs and parameter names, which would clutter inferred types.
	Verbatim bool
	// Prune drops what system headers declare and the files do not use.
	Prune bool
	// ReadFile reads a named input, with an error that names it. If nil, paths are files.
	ReadFile func(path string) ([]byte, error)
}

// Load returns the built-in profile with the files at paths laid over it, later over earlier.
// What was skipped is in the warnings of its Declared program, each of which names its file.
func Load(paths []string, opts Options) (*profile.Profile, error) {
	l := &loader{Options: opts}
	if l.ReadFile == nil {
		l.ReadFile = readFile
	}
	var folders []string
	for _, path := range paths {
		if name, isPack := strings.CutPrefix(path, PackPrefix); isPack {
			if err := l.openPack(name); err != nil {
				return nil, err
			}
		} else if isProfileFolder(path) {
			folders = append(folders, path) // its layers depend on the target, and files override them
		} else if err := l.open(path); err != nil {
			return nil, err
		}
	}
	if err := l.settleTarget(); err != nil {
		return nil, err
	}
	programs, err := l.programs(folders)
	if err != nil {
		return nil, err
	}
	for _, p := range programs {
		if err := link.CheckDepth(p); err != nil {
			return nil, fmt.Errorf("%s: %w", strings.Join(p.Sources, ", "), err)
		}
		settleAddresses(p, l.Image)
	}
	inheritAddresses(programs)
	return profile.New(link.Merge(l.Target, programs...), &l.overlay, l.Packs...)
}

// PackPrefix starts a path that names a pack and no file.
const PackPrefix = "builtin:"

// openPack adds a pack as though its headers were a user's, so that it describes the binary's own functions too.
func (l *loader) openPack(name string) error {
	k, err := pack.Named(name)
	if err != nil {
		return err
	}
	l.Packs = append(slices.Clip(l.Packs), k)
	l.inputs = append(l.inputs, input{path: PackPrefix + name, interpret: func(t ctype.Target) (*ctype.Program, error) {
		if contents, exists := profile.Contents(t, k); exists {
			return contents, nil
		}
		return nil, fmt.Errorf("the pack has nothing for %s-%s", t.Arch, t.OS)
	}})
	return nil
}

type loader struct {
	Options
	inputs    []input
	overlay   profile.Overlay
	kernelBTF []byte // the last that was opened, which that of a module continues
}

// input is a file whose kind is known. One of units, keys and interpret is set.
type input struct {
	path      string
	target    ctype.Target // as much as the file states
	units     []csource.Unit
	warnings  []ctype.Warning
	keys      []byte
	interpret func(ctype.Target) (*ctype.Program, error)
}

func (l *loader) settleTarget() error {
	pointerSize := 0
	for _, in := range l.inputs {
		if pointerSize = cmp.Or(pointerSize, in.target.PointerSize); l.Target.Arch == "" && in.target.Arch != "" {
			l.Target = in.target
		}
	}
	if l.Target.Arch == "" {
		l.Target = l.commonestTarget()
	}
	if l.Target.Arch == "" && pointerSize == 4 {
		l.Target = ctype.Target{Arch: "x86-32", OS: "linux", PointerSize: 4}
	} else if l.Target.Arch == "" || l.Target.PointerSize == 0 {
		l.Target = ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}
	}
	for i, in := range l.inputs {
		l.inputs[i].warnings = append(in.warnings, in.otherTargets(l.Target)...)
		// radare2's own profiles give a pointer size only as a default for other layers to change.
		if size := in.target.PointerSize; size != 0 && size != l.Target.PointerSize && (in.keys == nil || in.target.Arch != "") {
			return fmt.Errorf("%s: its layouts are for %d-byte pointers, but %s has %d-byte pointers",
				in.path, size, l.Target.Arch, l.Target.PointerSize)
		}
	}
	return nil
}

// commonestTarget is the one that most commands of compilation databases compile for. It is zero if they state none.
func (l *loader) commonestTarget() (best ctype.Target) {
	counts := map[ctype.Target]int{}
	for _, in := range l.inputs {
		for _, u := range in.units {
			t := u.Target
			if t != (ctype.Target{}) {
				t = ctype.Target{Arch: cmp.Or(t.Arch, "x86-64"), OS: cmp.Or(t.OS, "linux"), PointerSize: cmp.Or(t.PointerSize, 8)}
			}
			if counts[t]++; counts[t] > counts[best] {
				best = t
			}
		}
	}
	return best
}

// otherTargets warns of the commands that compile for a target other than t.
func (in *input) otherTargets(t ctype.Target) (warnings []ctype.Warning) {
	for _, u := range in.units {
		if cmp.Or(u.Target.Arch, t.Arch) != t.Arch || cmp.Or(u.Target.OS, t.OS) != t.OS {
			message := fmt.Sprintf("%s: %s is ignored, and layouts are those of %s-%s", in.path, u.TargetFlag, t.Arch, t.OS)
			warnings = append(warnings, ctype.Warning{Message: message})
		}
	}
	return warnings
}

// programs interprets the inputs. All sdb files make one program, which comes first.
func (l *loader) programs(folders []string) ([]*ctype.Program, error) {
	keys, err := l.keys(folders)
	if err != nil {
		return nil, err
	}
	programs := []*ctype.Program{keys.Program(l.Target, profile.Builtin(l.Target).Type)}
	var units []csource.Unit
	for _, in := range l.inputs {
		for _, u := range in.units {
			u.Include, u.Define = slices.Concat(u.Include, l.Include), slices.Concat(u.Define, l.Define)
			units = append(units, u)
		}
	}
	options := csource.Options{Target: l.Target, System: csource.SystemDirs(l.Target), Prune: l.Prune, Library: profile.Builtin(l.Target).Type}
	parsed, err := csource.Read(options, units...)
	if err != nil {
		return nil, err
	}
	for _, p := range parsed {
		if !l.Verbatim {
			link.Tidy(p)
		}
	}
	for _, in := range l.inputs {
		programs = append(programs, &ctype.Program{Warnings: in.warnings})
		for _, p := range parsed[:len(in.units)] {
			if len(in.units) == 1 && len(p.Warnings) > 0 && len(p.Functions)+len(p.Globals)+len(p.Types) == 0 {
				return nil, fmt.Errorf("%s: it is neither C nor a profile of another kind: %s", in.path, p.Warnings[0].Message)
			}
			programs = append(programs, p)
		}
		if parsed = parsed[len(in.units):]; in.interpret == nil {
			continue
		}
		p, err := in.interpret(l.Target)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.path, err)
		}
		if p.Sources == nil {
			p.Sources = []string{in.path}
		}
		for i, w := range p.Warnings {
			p.Warnings[i].Message = in.path + ": " + w.Message
		}
		programs = append(programs, p)
	}
	return programs, nil
}

func (l *loader) keys(folders []string) (*sdb.Database, error) {
	var layers []input
	for _, dir := range folders {
		paths := sdb.Layers(dir, l.Target)
		if paths == nil {
			return nil, fmt.Errorf("%s: the folder has neither compile_commands.json nor an sdb profile for %s-%s", dir, l.Target.Arch, l.Target.OS)
		}
		for _, path := range paths {
			data, err := readFile(path)
			if err != nil {
				return nil, err
			}
			layers = append(layers, input{path: path, keys: data})
		}
	}
	var db sdb.Database
	for _, in := range append(layers, l.inputs...) {
		if in.keys == nil {
			continue
		}
		if err := db.Add(in.path, in.keys); err != nil {
			return nil, fmt.Errorf("%s: %w", in.path, err)
		}
	}
	return &db, nil
}
