package profile

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/pack"
)

// Uses reports whether the pack of a name is in use.
func (p *Profile) Uses(name string) bool {
	return slices.ContainsFunc(p.Packs(), func(k *pack.Pack) bool { return k.Name == name })
}

// Entry is a kind of function that a library calls in a binary.
type Entry struct {
	Pattern string // of its exported names, or the name of the function at which the binary starts
	// Type is a function type. If it is variadic, only its parameters are known, and more may follow.
	Type *ctype.Type
}

// Entries lists the entries under a key of the packs in use: pack.Entries or pack.Start.
func (p *Profile) Entries(key string) (entries []Entry) {
	for _, k := range p.Packs() {
		for _, word := range k.Words[key] {
			pattern, typedef, _ := strings.Cut(word, "=")
			if t := p.Type(typedef); t != nil { // a user's type of that name may be anything
				if function := t.Underlying(); function.Kind == ctype.Func {
					entries = append(entries, Entry{pattern, function})
				}
			}
		}
	}
	return entries
}
