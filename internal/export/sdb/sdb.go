// Package sdb prints a program as a radare2 type profile. The codec is internal/profile/sdb.
package sdb

import (
	"io"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/export/cname"
	"github.com/retyper/retyper/internal/profile/sdb"
)

// Write prints the types, functions and imports of p, under the names that a C header gives them.
func Write(w io.Writer, p *ctype.Program) error {
	return sdb.Write(w, p, cname.Reachable(p), cname.Assign(p))
}
