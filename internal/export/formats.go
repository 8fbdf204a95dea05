package export

import (
	"io"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/export/gtirb"
	"github.com/retyper/retyper/internal/export/r2"
	"github.com/retyper/retyper/internal/export/subset"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/format/dwarf"
	"github.com/retyper/retyper/internal/format/ftdb"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/format/sdb"
)

// Formats is the table of output formats. The first is the default.
var Formats = []Format{
	{Name: "c", Extensions: []string{".h", ".c"}, IsProfile: true, write: writeC},
	{Name: "json", Extensions: []string{".json"}, IsProfile: true, write: ofTypes(json.Write)},
	{Name: "schemes", Extensions: []string{".schemes"}, NeedsSolver: true, write: writeSchemes},
	{Name: "constraints", Extensions: []string{".constraints"}, NeedsSolver: true, write: writeConstraints},
	{Name: "dwarf", Extensions: []string{".debug", ".dwarf"}, Binary: true, NeedsImage: true, write: writeDWARF},
	{Name: "gtirb", Extensions: []string{".gtirb"}, Binary: true, NeedsImage: true, write: writeGTIRB},
	{Name: "sdb", Extensions: []string{".sdb.txt", ".sdb"}, IsProfile: true, write: ofTypes(sdb.Write)},
	{Name: "r2", Extensions: []string{".r2"}, NeedsImage: true, write: writeR2},
	{Name: "ftdb", Extensions: []string{".ftdb.json", ".ftdb"}, IsProfile: true, write: ofTypes(ftdb.Write)},
	{Name: "html", Extensions: []string{".html", ".htm"}, NeedsImage: true, NeedsSolver: true, write: writeHTML},
}

func writeC(w io.Writer, v *View) error {
	return csource.Write(w, v.Part, csource.WriteOptions{Source: v.Source, Imports: v.Imports,
		Locals: v.Function != nil, Shallow: v.Type != nil, Names: v.Names()})
}

// ofTypes adapts a writer that needs only the types.
func ofTypes(write func(io.Writer, *ctype.Program) error) func(io.Writer, *View) error {
	return func(w io.Writer, v *View) error { return write(w, v.Part) }
}

func writeDWARF(w io.Writer, v *View) error {
	return dwarf.Write(w, v.Part, v.Names(), v.Image, v.Input)
}

func writeGTIRB(w io.Writer, v *View) error {
	return gtirb.Write(w, v.Part, gtirb.Options{Image: v.Image, Input: v.Input, Source: v.Source, Names: cname.Assign(v.Types)})
}

func writeR2(w io.Writer, v *View) error { return r2.Write(w, v.Part, v.Names()) }

func writeSchemes(w io.Writer, v *View) error {
	if v.Part == v.Types {
		return v.WriteSchemes(w, "")
	}
	for _, f := range v.Part.Functions {
		if err := v.WriteSchemes(w, f.Name); err != nil {
			return err
		}
	}
	return nil
}

func writeConstraints(w io.Writer, v *View) error {
	if v.Part == v.Types {
		return v.WriteConstraints(w)
	}
	return subset.Constraints(v.Constraints, v.Part.Functions).Write(w)
}
