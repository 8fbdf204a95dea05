package cname

import (
	"testing"

	"github.com/retyper/retyper/internal/ctype"
)

func TestIntegersKeepTheirSpellingWhereItFits(t *testing.T) {
	for _, c := range []struct {
		os, spelling string
		size         int64
		want         string
	}{
		{"linux", "unsigned long long", 8, "unsigned long long"},
		{"linux", "", 8, "unsigned long"},
		{"linux", "unsigned long", 4, "unsigned int"},
		{"linux", "long; evil", 8, "unsigned long"},
		{"windows", "unsigned long", 4, "unsigned long"},
		{"windows", "unsigned long", 8, "unsigned long long"},
	} {
		names := Assign(&ctype.Program{Target: ctype.Target{Arch: "x86-64", OS: c.os, PointerSize: 8}})
		if got := names.Declare(&ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: c.size, Spelling: c.spelling}, ""); got != c.want {
			t.Errorf("%v: got %s", c, got)
		}
	}
}
