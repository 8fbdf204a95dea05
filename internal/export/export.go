// Package export writes a result in a named format. The commands and the public API make a View,
// find a Format in the table, and call its Write. A new format is one row in formats.go.
//
// The sub-packages are the writers of files that only other programs read, and of those that need
// more than a codec of internal/format may import. Package subset picks the part to write.
package export

import (
	"fmt"
	"io"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export/subset"
	"github.com/retyper/retyper/internal/suggest"
)

// Format is one way to write a result.
type Format struct {
	Name        string
	Extensions  []string // of file names; the first is the usual one
	Binary      bool     // not to be shown on a terminal
	NeedsImage  bool     // not for a result of constraints alone
	NeedsSolver bool     // not for a result that has dropped its schemes or constraints
	IsProfile   bool     // holds declarations, and can be read back as a profile
	write       func(io.Writer, *View) error
}

// View is a result and the part of it to write.
type View struct {
	*driver.Result
	Part     *ctype.Program  // Types, or a subset of it
	Function *ctype.Function // what the part was chosen for, if anything
	Type     *ctype.Type
	Source   string // the input's file name without its folder; may be empty
	Imports  bool   // a C header declares the imports too
}

// Whole returns a view of all of a result.
func Whole(r *driver.Result, source string) *View {
	return &View{Result: r, Part: r.Types, Source: source}
}

// Declarations returns a view of a profile, for the formats that are marked IsProfile.
func Declarations(p *ctype.Program) *View {
	return &View{Result: &driver.Result{Types: p}, Part: p, Source: strings.Join(p.Sources, ", "), Imports: true}
}

// SelectFunction narrows the view to one function, given by name or address.
func (v *View) SelectFunction(query string) (err error) {
	if v.Function, err = subset.FindFunction(v.Types, query); err == nil {
		v.Part = subset.Function(v.Types, v.Function)
	}
	return err
}

// SelectType narrows the view to one type and its users.
func (v *View) SelectType(query string) (err error) {
	if v.Type, err = subset.FindType(v.Types, query); err == nil {
		v.Part = subset.Type(v.Types, v.Type)
	}
	return err
}

// Names assigns the identifiers that people see to the whole result, so that a part has the same ones as the whole.
func (v *View) Names() *cname.Names { return v.Identifiers(v.Types) }

// Write writes a view in this format.
func (f Format) Write(w io.Writer, v *View) error {
	if f.NeedsImage && v.Image == nil {
		return fmt.Errorf("the %s format needs a binary, not constraints alone", f.Name)
	}
	return f.write(w, v)
}

// Names lists the formats; without an image, only those that need none.
func Names(haveImage bool) []string {
	var names []string
	for _, f := range Formats {
		if haveImage || !f.NeedsImage {
			names = append(names, f.Name)
		}
	}
	return names
}

// ProfileNames lists the formats that are marked IsProfile.
func ProfileNames() []string {
	var names []string
	for _, f := range Formats {
		if f.IsProfile {
			names = append(names, f.Name)
		}
	}
	return names
}

// ByName finds a format. The error offers near matches.
func ByName(name string) (Format, error) {
	for _, f := range Formats {
		if strings.EqualFold(f.Name, name) {
			return f, nil
		}
	}
	hint := suggest.Hint(name, Names(true))
	if hint == "" {
		hint = "; the formats are " + strings.Join(Names(true), ", ")
	}
	return Format{}, fmt.Errorf("unknown format %q%s", name, hint)
}

// ForPath returns the format that a file name's extension implies, or else the default.
func ForPath(path string) Format {
	best, longest := Formats[0], 0
	for _, f := range Formats {
		for _, extension := range f.Extensions {
			if len(extension) > longest && strings.HasSuffix(strings.ToLower(path), extension) {
				best, longest = f, len(extension)
			}
		}
	}
	return best
}
