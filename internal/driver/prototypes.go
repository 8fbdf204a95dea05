package driver

import (
	"bytes"
	"os"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/gtirb"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/profile/load"
	"github.com/retyper/retyper/internal/profile/pack"
)

// loadPrototypes loads the profiles over the prototypes that a GTIRB input already has.
// A type table that cannot be read costs a warning.
func (r *Result) loadPrototypes(o Options) error {
	target := r.Image.Target
	module, _, err := gtirb.Parse(r.Input)
	if err != nil {
		return err
	}
	if err := r.loadProfile(target, o); err != nil {
		return err
	}
	own, err := gtirb.Declarations(module, target)
	if err != nil {
		declared := r.profile.Declared()
		declared.Warnings = append(declared.Warnings, ctype.Warning{Message: "the file's prototypes are ignored: " + err.Error()})
		return nil
	}
	// A profile says more than GTIRB can, such as that a function is variadic, so it wins.
	byName := map[string]bool{}
	for _, f := range r.profile.Declared().Functions {
		byName[f.Name] = true
	}
	own.Functions = slices.DeleteFunc(own.Functions, func(f *ctype.Function) bool { return byName[f.Name] })
	own.Imports = slices.DeleteFunc(own.Imports, func(f *ctype.Function) bool { return r.profile.Function(f.Name) != nil })
	if len(own.Functions)+len(own.Imports) > 0 {
		r.profile, err = loadOver(own, o.Profiles, r.profile.Packs())
	}
	return err
}

// loadOver loads files as though a first one held base. They have been read once already,
// so they are known to be of a sane size.
func loadOver(base *ctype.Program, paths []string, packs []*pack.Pack) (*profile.Profile, error) {
	const name = "the prototypeTable"
	var text bytes.Buffer
	if err := json.Write(&text, base); err != nil {
		return nil, err
	}
	read := func(path string) ([]byte, error) {
		if path == name {
			return text.Bytes(), nil
		}
		return os.ReadFile(path)
	}
	return load.Load(append([]string{name}, paths...), load.Options{Target: base.Target, ReadFile: read, Packs: packs})
}
