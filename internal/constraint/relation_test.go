package constraint

import (
	"strings"
	"testing"
)

func TestParseRelation(t *testing.T) {
	for text, want := range map[string]string{
		"f.in_0.load.σ4@-8 ⊑ #Tag":                  "",
		"a.σ1@0*[nullterm] ⊑ b.σ4@8*[3].store":      "",
		`"a.b c".out_1 ⊑ struct:stat*`:              "",
		`"" ⊑ "\xff"`:                               "",
		"operator<<.out<=α'":                        "operator<<.out ⊑ α'",
		"  a.out_0\t<:  b.σ2@0*[nobound] // a note": "a.out ⊑ b.σ2@0*[nobound]",
	} {
		if want == "" {
			want = text
		}
		if r, err := ParseRelation(text); err != nil || r.String() != want {
			t.Errorf("%s: got %v, %v", text, r, err)
		}
	}
}

func TestParseRelationErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                    "column 1: expected a name",
		"α.lode ⊑ b":          `column 3: expected a label`,
		"a = b":               `column 3: expected ⊑, <= or <:, found "="`,
		"a ⊑ b c":             "column 7: expected the end of the line",
		"a.in_9999999999 ⊑ b": "column 6: number must be from 0",
		`"a ⊑ b`:              "column 1: quoted name is not closed",
	} {
		if _, err := ParseRelation(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
