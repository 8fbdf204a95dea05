// Package ftdb prints a program as a function/type database. The codec is internal/profile/ftdb.
package ftdb

import (
	"io"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/export/cname"
	"github.com/retyper/retyper/internal/profile/ftdb"
)

// Write prints p, with declarations spelled as a C header spells them.
func Write(w io.Writer, p *ctype.Program) error { return ftdb.Write(w, p, cname.Assign(p)) }
