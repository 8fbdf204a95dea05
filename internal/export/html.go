package export

import (
	"context"
	"io"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/export/html"
)

func writeHTML(w io.Writer, v *View) error {
	evidence, err := v.Evidence(context.Background())
	if err != nil {
		return err
	}
	return html.Write(w, &html.Report{
		Source: v.Source, Instructions: v.Instructions, Program: v.Part, Names: v.Names(),
		Accesses: evidence.Accesses(), Schemes: v.Schemes, Pool: v.Pool(),
		Findings: func(f *ctype.Function) []ctype.Finding { return evidence.Findings(f, false) },
	})
}
