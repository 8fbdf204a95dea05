package constraint

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/parallel"
)

// checkSections compares reading text in one piece with reading each procedure apart.
func checkSections(t *testing.T, text string) {
	t.Helper()
	whole, wholeErr := parseText(t.Context(), source{"in.txt", text}, parallel.Pool{Jobs: 1}, len(text)+1)
	cut, cutErr := parseText(t.Context(), source{"in.txt", text}, parallel.Pool{Jobs: 4}, 1)
	if fmt.Sprint(wholeErr) != fmt.Sprint(cutErr) || !reflect.DeepEqual(whole, cut) {
		t.Errorf("%.80q reads otherwise in sections:\nwhole: %v\n  cut: %v", text, wholeErr, cutErr)
	}
}

func TestSectionsReadAsOneText(t *testing.T) {
	checkSections(t, fixture(t, "every.txt"))
	checkSections(t, "a ⊑ b\nfunction f\n  x ⊑ g.in_0\nglobal late\n  x ⊑ late\nfunction ⊑ x\nexternal g\n  g.in_0 ⊑ int")
}

func TestSectionsStartOnlyAtProcedures(t *testing.T) {
	const text = "function f\nfunction ⊑ x\nfunctions g\nexternal.load ⊑ y\n// function h\nexternal e\nx ⊑ y\n"
	if got, want := cutSections(text, 1), []int{0, strings.Index(text, "external e"), len(text)}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheFirstErrorIsReported(t *testing.T) {
	for text, want := range map[string]string{
		"function f\nfunction f bad\n":                 "2:10: f is already the name",
		"function f\nglobal g bad\n  x ⊑\n":            "2:10: expected the end",
		"function f\n  x ⊑\nglobal f\nfunction g\n!\n": "2:6: expected a name",
	} {
		if _, err := parseText(t.Context(), source{"in.txt", text}, parallel.Pool{Jobs: 4}, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestCancelledParse(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Parse(ctx, "in.txt", "a ⊑ b", parallel.Pool{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTermsWithManyChildrenStayDistinct(t *testing.T) {
	const fields = 3 * listedChildren
	var text strings.Builder
	for i := range 2 * fields {
		fmt.Fprintf(&text, "VAR p.σ4@%d\n", 4*(i%fields))
	}
	if got := len(mustParse(t, text.String()).Procedures[0].Terms); got != 1+fields {
		t.Errorf("got %d terms, want %d", got, 1+fields)
	}
}

func TestOnlyUnobservableScopesAreEmptied(t *testing.T) {
	const functions = "f.in_0 ⊑ p\np ⊑ g.in_0\ng.in_0 ⊑ int\n"
	for text, kept := range map[string]bool{functions: false, functions + "x ⊑ shared\nglobal shared": true, functions + "x ⊑ h.in_0\nfunction h": true} {
		p := mustParse(t, text)
		for i, proc := range p.Observable().Procedures {
			if want := kept || proc.Name != TopLevel; (proc == p.Procedures[i]) != want {
				t.Errorf("%q: %s should be kept: %v", text, proc.Name, want)
			}
		}
	}
}
