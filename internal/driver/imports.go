package driver

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/cxx"
	"github.com/retyper/retyper/internal/profile/load"
	"github.com/retyper/retyper/internal/profile/pack"
)

// The origins of an import's prototype, besides the packs.
const (
	fromProfile = "profile"
	fromName    = "mangled name"
	fromScheme  = "type scheme" // the constraints give one, as they do for a raw system call
	fromCalls   = "calls"
)

// noteOrigins says what the prototype of each import came from. The functions are listed by procedure.
func (r *Result) noteOrigins(procedures []*constraint.Procedure, functions []*ctype.Function) {
	for i, f := range functions {
		if proc := procedures[i]; f != nil && proc.Kind == constraint.External && proc.Library == "" {
			f.Origin = r.originOf(proc)
		}
	}
}

func (r *Result) originOf(proc *constraint.Procedure) string {
	isSpelled := func(f constraint.Formal) bool { return f.Type != "" }
	switch known := r.profile.Function(cmp.Or(proc.Symbol, proc.Name)); {
	case known != nil && known.Origin != "":
		return load.PackPrefix + known.Origin
	case known != nil:
		return fromProfile
	case cxx.Demangle(proc.Name) != "" && (len(proc.Ins) == 0 || slices.ContainsFunc(proc.Ins, isSpelled)):
		return fromName
	case len(proc.Constraints) > 0:
		return fromScheme
	}
	return fromCalls
}

// UnknownImports are the functions that a binary calls in other files and that only their calls describe.
type UnknownImports struct {
	Names []string // sorted
	Total int      // of the imports that are called, known or not
	// Libraries are the files that they come from, the one with the most first. Where the format does
	// not say, they are those that the binary asks for and no pack describes.
	Libraries []string
}

// UnknownImports lists them. A result from constraints has none.
func (r *Result) UnknownImports() (u UnknownImports) {
	if r.Image == nil {
		return u
	}
	libraryOf, counts := map[string]string{}, map[string]int{}
	for _, symbol := range r.Image.Imports {
		if symbol.Resolver == 0 {
			libraryOf[symbol.Name] = symbol.Library
		}
	}
	for _, f := range r.Types.Imports {
		library, isListed := libraryOf[f.Name]
		if !isListed {
			continue
		}
		if u.Total++; f.Origin == fromCalls {
			u.Names = append(u.Names, f.Name)
			counts[library]++
		}
	}
	slices.Sort(u.Names)
	u.Libraries = slices.DeleteFunc(libraries(r.Image), func(library string) bool {
		mayBeTheirs := counts[""] > 0 && slices.Contains(r.Image.Needed, library) && !r.isDescribed(library)
		return counts[library] == 0 && !mayBeTheirs
	})
	slices.SortStableFunc(u.Libraries, func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
	return u
}

// systemFiles are the parts of the C and C++ runtimes on ELF systems.
var systemFiles = []string{"libc.*", "libm.*", "libdl.*", "librt.*", "libpthread.*", "libutil.*", "libresolv.*",
	"ld-*", "ld.so*", "libgcc_s.*", "libstdc++.*", "libc++*"}

func (r *Result) isDescribed(library string) bool {
	return pack.Match(systemFiles, library) || slices.ContainsFunc(r.profile.Packs(), func(k *pack.Pack) bool { return k.IsLibrary(library) })
}
