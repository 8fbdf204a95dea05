package solve

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/parallel"
)

func solveText(t *testing.T, text string, options Options) (*constraint.Program, *Solution) {
	t.Helper()
	p, err := constraint.Parse(t.Context(), "test", []byte("retyper-constraints 1\n"+text), parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	s, err := Solve(t.Context(), p, options, parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	return p, s
}

// holds reports whether the solution has a bound such as "f: x ⊑ int" or "f: #A ⊑ x".
func holds(t *testing.T, p *constraint.Program, s *Solution, claim string) bool {
	t.Helper()
	words := strings.Fields(claim)
	index := slices.IndexFunc(p.Procedures, func(proc *constraint.Procedure) bool { return proc.Name+":" == words[0] })
	atom, lower := p.Lattice.Lookup(words[1])
	name := words[3]
	if !lower {
		atom, _ = p.Lattice.Lookup(words[3])
		name = words[1]
	}
	proc := p.Procedures[index]
	id := slices.IndexFunc(proc.Terms, func(term constraint.Term) bool {
		return term.Parent == constraint.NoTerm && proc.Vars[term.Var].Name == name
	})
	if id < 0 {
		t.Fatalf("%s names no variable", claim)
	}
	sketches := &s.Sketches.Procedures[index]
	n := sketches.Nodes[sketches.Terms[id]]
	if lower {
		return slices.Contains(s.Sketches.Bounds[n.Lower], atom)
	}
	return slices.Contains(s.Sketches.Bounds[n.Upper], atom)
}

func TestBounds(t *testing.T) {
	for _, test := range []struct {
		name, text string
		yes, no    []string
	}{
		{"figure 4, f", "function f\n q ⊑ p\n #A ⊑ x\n x ⊑ p.store\n q.load ⊑ y", []string{"f: #A ⊑ y"}, nil},
		{"figure 4, g", "function g\n q ⊑ p\n #A ⊑ x\n x ⊑ q.store\n p.load ⊑ y", []string{"g: #A ⊑ y"}, nil},
		{"pointers that only meet do not alias", "function f\n p ⊑ r\n q ⊑ r\n #A ⊑ p.store\n q.load ⊑ y\n r.load ⊑ z",
			[]string{"f: #A ⊑ z"}, []string{"f: #A ⊑ y"}},
		{"each call has its own instance", `
			function id
			  id.in_0 ⊑ id.out
			function f
			  call c1 id
			  call c2 id
			  #A ⊑ c1.in_0
			  c1.out ⊑ x
			  #B ⊑ c2.in_0
			  c2.out ⊑ y`, []string{"f: #A ⊑ x", "f: #B ⊑ y"}, []string{"f: #B ⊑ x", "f: #A ⊑ y"}},
		{"an offset shifts fields", "function f\n p+8 ⊑ q\n #A ⊑ p.store.σ4@12\n q.load.σ4@4 ⊑ x\n q.load.σ4@12 ⊑ y",
			[]string{"f: #A ⊑ x"}, []string{"f: #A ⊑ y"}},
		{"a scheme keeps an offset", `
			function inner
			  inner.in_0+16 ⊑ inner.out
			function f
			  call c inner
			  p ⊑ c.in_0
			  c.out ⊑ q
			  #A ⊑ p.store.σ8@24
			  q.load.σ8@8 ⊑ x`, []string{"f: #A ⊑ x"}, nil},
		{"figure 13 finds the pointer", "function f\n ADD(a, b; c)\n a ⊑ num64\n #A ⊑ c.store.σ1@0\n SUB(d, b; e)",
			[]string{"f: b ⊑ ptr", "f: b ⊑ $written", "f: d ⊑ ptr", "f: e ⊑ num"}, []string{"f: a ⊑ ptr"}},
		{"callers refine a parameter by what they share", `
			function get
			  get.in_0 ⊑ v
			  get.in_1 ⊑ n
			function f
			  call c get
			  #A ⊑ c.in_0
			  x ⊑ c.in_1
			  x ⊑ int32
			  x ⊑ float
			function g
			  call c get
			  #B ⊑ c.in_0
			  x ⊑ c.in_1
			  x ⊑ int32`, []string{"get: #A ⊑ v", "get: #B ⊑ v", "get: n ⊑ int32"}, []string{"get: n ⊑ float"}},
		{"writes go back to callers and not on to callees", `
			function read
			  read.in_0 ⊑ p
			  p.load.σ4@0 ⊑ v
			function write
			  #A ⊑ write.in_0.store.σ4@0
			function f
			  call c1 read
			  call c2 write
			  q ⊑ c1.in_0
			  q ⊑ c2.in_0`, []string{"f: q ⊑ $written", "read: p ⊑ $read"}, []string{"read: p ⊑ $written"}},
		{"a global joins procedures", "global g\nfunction f\n #A ⊑ g\n x ⊑ g\nfunction h\n g ⊑ y\n y ⊑ #B",
			[]string{"h: #A ⊑ y", "f: x ⊑ #B"}, nil},
	} {
		t.Run(test.name, func(t *testing.T) {
			p, s := solveText(t, test.text, Options{Refine: true})
			for _, claim := range slices.Concat(test.yes, test.no) {
				if want := slices.Contains(test.yes, claim); holds(t, p, s, claim) != want {
					t.Errorf("%s should be %v", claim, want)
				}
			}
		})
	}
}

// The constraints are those of the paper's figure 20, and the scheme is that of figure 2.
func TestSchemeOfCloseLast(t *testing.T) {
	_, s := solveText(t, `
		external close
		  close.in_0 ⊑ int
		  close.in_0 ⊑ #FileDescriptor
		  int ⊑ close.out
		  #SuccessZ ⊑ close.out
		function F
		  call c close
		  F.in_0 ⊑ edx1
		  eax1 ⊑ edx2
		  edx1 ⊑ p
		  edx2 ⊑ p
		  p.load.σ4@0 ⊑ eax1
		  edx1 ⊑ q
		  edx2 ⊑ q
		  q.load.σ4@4 ⊑ eax2
		  eax2 ⊑ c.in_0
		  c.out ⊑ F.out`, Options{})
	variables, got := s.NewPrinter().Scheme(1, "F")
	want := []string{"F.in_0 ⊑ τ0", "int ∨ #SuccessZ ⊑ F.out", "τ0.load.σ4@0 ⊑ τ0", "τ0.load.σ4@4 ⊑ int ∧ #FileDescriptor"}
	if len(variables) != 1 || !slices.Equal(got, want) {
		t.Errorf("the scheme is ∃%v.\n%s", variables, strings.Join(got, "\n"))
	}
}

func TestLargeComponentIsCutAndReported(t *testing.T) {
	const count = componentBudget / 4
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, "function f%d\n call c f%d\n f%[1]d.in_0 ⊑ x\n x ⊑ c.in_0\n x ⊑ #A\n", i, (i+1)%count)
	}
	text.WriteString("function apart\n #B ⊑ p.store\n p.load ⊑ y\n")
	p, s := solveText(t, text.String(), Options{})
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0].Message, "work budget") {
		t.Errorf("the warnings are %v", s.Warnings)
	}
	if !holds(t, p, s, "f7: x ⊑ #A") || !holds(t, p, s, "apart: #B ⊑ y") {
		t.Error("a bound was lost")
	}
}
