package driver

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/profile/pack"
)

// packs returns the packs that a binary's imports choose, or else those that the constraints name.
func (r *Result) packs() (packs []*pack.Pack, err error) {
	if r.Image != nil {
		return pack.Choose(describe(r.Image)), nil
	}
	for name := range strings.FieldsFuncSeq(r.Constraints.Packs, func(c rune) bool { return c == ',' }) {
		k, err := pack.Named(name)
		if err != nil {
			return nil, err
		}
		packs = append(packs, k)
	}
	return packs, nil
}

func describe(m *image.Image) pack.Binary {
	b := pack.Binary{Target: m.Target, Kind: string(m.Subsystem), Libraries: libraries(m)}
	for _, symbol := range m.Imports {
		b.Imports = append(b.Imports, symbol.Name)
	}
	for _, symbol := range m.Symbols {
		if symbol.Exported && symbol.Func {
			b.Exports = append(b.Exports, symbol.Name)
		}
	}
	return b
}

// libraries lists the file names of the libraries that a binary asks for, sorted.
func libraries(m *image.Image) []string {
	names := slices.Clone(m.Needed)
	for _, symbol := range m.Imports {
		if symbol.Library != "" {
			names = append(names, symbol.Library)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func packNames(packs []*pack.Pack) string {
	names := make([]string, len(packs))
	for i, k := range packs {
		names[i] = k.Name
	}
	return strings.Join(names, ",")
}
