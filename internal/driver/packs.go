package driver

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/profile/pack"
)

// packs returns the packs that a binary's imports choose, or else those that the constraints name.
func (r *Result) packs() (packs []*pack.Pack, err error) {
	if m := r.Image; m != nil {
		names := make([]string, len(m.Imports))
		for i, symbol := range m.Imports {
			names[i] = symbol.Name
		}
		return pack.Choose(m.Target, libraries(m), names), nil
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

// libraries lists the file names of the libraries that a binary asks for, sorted.
func libraries(m *image.Image) []string {
	var names []string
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
