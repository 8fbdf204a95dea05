package saturate

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/parallel"
)

// parse reads constraint text whose lines are separated by |.
func parse(t testing.TB, text string) *constraint.Program {
	t.Helper()
	p, err := constraint.Parse(t.Context(), "test", []byte(strings.ReplaceAll(text, "|", "\n")), parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestEntails(t *testing.T) {
	for name, c := range map[string]struct{ text, yes, no string }{
		"figure 4, f": {"Q ⊑ P | X ⊑ P.store | Q.load ⊑ Y",
			"X ⊑ Y | VAR P.load | P.store ⊑ P.load | X ⊑ X", "Y ⊑ X | P ⊑ Q | P.load ⊑ Y | VAR X.load | X.load ⊑ X.load"},
		"figure 4, g":                {"Q ⊑ P | X ⊑ Q.store | P.load ⊑ Y", "X ⊑ Y", "Y ⊑ X | X ⊑ P.store"},
		"figure 14":                  {"y ⊑ p | p ⊑ x | A ⊑ x.store | y.load ⊑ B", "A ⊑ B | x.store ⊑ y.load", "B ⊑ A"},
		"two sources of one pointer": {"a ⊑ m | b ⊑ m | X ⊑ a.store | b.load ⊑ Y", "X ⊑ m.load", "X ⊑ Y"},
		"aliases in a field":         {"m ⊑ a | m ⊑ b | X ⊑ a.load.store | b.load.load ⊑ Y", "X ⊑ Y", "Y ⊑ X | a.load ⊑ b.load"},
		"aliases in a parameter":     {"a ⊑ m | b ⊑ m | X ⊑ a.in_0.store | b.in_0.load ⊑ Y", "X ⊑ Y", "Y ⊑ X"},
		"three swaps": {"m ⊑ a | m ⊑ c | n ⊑ c | n ⊑ b | X ⊑ a.out.load.store | b.out.load.load ⊑ Y | VAR c.out.store",
			"X ⊑ Y", "Y ⊑ X"},
		"no store to swap": {"m ⊑ a | m ⊑ c | n ⊑ c | n ⊑ b | X ⊑ a.out.load.store | b.out.load.load ⊑ Y", "VAR c.out.load.store", "X ⊑ Y"},
		"figure 2": {"F.in_0 ⊑ τ | τ.load.σ4@0 ⊑ τ | τ.load.σ4@4 ⊑ int ∧ #FileDescriptor | int ∨ #SuccessZ ⊑ F.out",
			"F.in_0.load.σ4@0.load.σ4@0.load.σ4@4 ⊑ #FileDescriptor | #SuccessZ ⊑ F.out | τ.load.σ4@4 ⊑ F.out | τ.load.σ4@4 ⊑ num",
			"VAR F.in_0.store | F.in_0.load.σ4@0 ⊑ int | F.out ⊑ int | τ ⊑ τ.load.σ4@0 | VAR τ.load.σ4@8"},
		"variance": {"f ⊑ g | VAR f.in_0.in_0 | VAR g.out",
			"g.in_0 ⊑ f.in_0 | f.out ⊑ g.out | f.in_0.in_0 ⊑ g.in_0.in_0", "f.in_0 ⊑ g.in_0 | g.out ⊑ f.out"},
		"constants": {"atom fd <: int | x ⊑ fd | int32 ⊑ y | VAR x.load | z ⊑ fd",
			"x ⊑ y | int ⊑ y | fd ⊑ num | uint8 ⊑ num", "VAR z.load | uint ⊑ y | int ⊑ fd"},
		"offsets": {"p+8 ⊑ q | q+4 ⊑ r | r.load.σ4@0 ⊑ x | y ⊑ p.store.σ4@12 | VAR p.load.σ2@0",
			"p.load.σ4@12 ⊑ x | y ⊑ x | VAR r.load.σ2@-12", "p ⊑ q | VAR p.load.σ4@0 | x ⊑ p.load.σ4@12"},
		"a pointer that steps": {"p+4 ⊑ p | p.load.σ4@0 ⊑ x", "p.load.σ4@4 ⊑ x", "VAR p.load.σ4@2"},
		"polymorphism": {"function f | call c id | call d id | a ⊑ c.in_0 | c.out ⊑ b | x ⊑ d.in_0 | d.out ⊑ y | function id | id.in_0 ⊑ id.out",
			"a ⊑ b | x ⊑ y | id.in_0 ⊑ id.out", "a ⊑ y | x ⊑ b | VAR f.out"},
		"recursion": {"function f | call c g | call d g | a ⊑ c.in_0 | d.out ⊑ b | function g | g.in_0 ⊑ h.in_0 | h.out ⊑ g.out | function h | h.in_0 ⊑ f.in_0 | h.in_0 ⊑ h.out",
			"a ⊑ b | a ⊑ f.in_0", "b ⊑ a"},
		"globals": {"global g | global h | function put | put.in_0 ⊑ g | function copy | g ⊑ h | function use | h ⊑ int",
			"put.in_0 ⊑ h | g ⊑ int", "h ⊑ g | put.in_0 ⊑ use.out"},
		"top-level functions": {"f.in_0 ⊑ p | p ⊑ g.in_0 | g.in_0 ⊑ q", "f.in_0 ⊑ q", "q ⊑ p"},
		"scopes":              {"function f | a ⊑ b | function g | local %1 | b ⊑ a | %1 ⊑ b", "a ⊑ b in f | %1 ⊑ a", "a ⊑ b in g"},
	} {
		p := parse(t, c.text)
		for want, queries := range map[bool]string{true: c.yes, false: c.no} {
			for query := range strings.SplitSeq(queries, "|") {
				if got, err := Entails(t.Context(), p, query); got != want || err != nil {
					t.Errorf("%s: %s: got %v, %v", name, query, got, err)
				}
			}
		}
	}
}

func TestBounds(t *testing.T) {
	a, err := New(t.Context(), parse(t, "p ⊑ q | q.load ⊑ int | uint8 ⊑ q.store"), 0)
	if err != nil {
		t.Fatal(err)
	}
	loaded := Path{Labels: []constraint.Label{{Kind: constraint.Load}}}
	if !a.Below(loaded, constraint.Num32) || a.Below(loaded, constraint.Float) ||
		!a.Above(loaded, constraint.Uint8) || a.Above(loaded, constraint.Int64) {
		t.Error("p.load is not between uint8 and int")
	}
}

func TestQueryErrors(t *testing.T) {
	p := parse(t, "function f | a ⊑ b | a ⊑ c | function g | b ⊑ a | a ⊑ d")
	for query, want := range map[string]string{
		"a b":        "column 3: expected ⊑",
		"a ⊑ z":      `is named "z"`,
		"a ⊑ b":      `"in f"`,
		"c ⊑ d":      `no scope has both "c" and "d"`,
		"a ⊑ d in f": `"f" has no variable "d"`,
		"a ⊑ b in h": `no scope is named "h"`,
	} {
		if _, err := Entails(t.Context(), p, query); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", query, err, want)
		}
	}
}

func TestLimit(t *testing.T) {
	var text strings.Builder
	for i := range 60 {
		fmt.Fprintf(&text, "function f%d | call a f%d | call b f%[2]d |", i, i+1)
	}
	p := parse(t, text.String()+"function f60")
	if _, err := New(t.Context(), p, 0); !errors.Is(err, ErrTooLarge) {
		t.Errorf("2^60 instances: got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Entails(ctx, p, "VAR f59.out"); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

func FuzzEntails(f *testing.F) {
	f.Add("Q ⊑ P\nX ⊑ P.store.σ4@4\nQ+4 ⊑ R\nR.load.σ4@0 ⊑ Y", "X ⊑ Y")
	f.Add("global g\nfunction f\nf.in_0 ⊑ g\nh.out ⊑ int\nfunction h\nf.out ⊑ h.out", "VAR g.load in f")
	f.Fuzz(func(t *testing.T, text, query string) {
		p, err := constraint.Parse(t.Context(), "fuzz", []byte(text), parallel.Pool{})
		if err != nil {
			return
		}
		q, err := constraint.ParseQuery(query)
		if holds, _ := Entails(t.Context(), p, query); holds && err != nil {
			t.Fatalf("%v holds, yet: %v", q, err)
		}
	})
}
