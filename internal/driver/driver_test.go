package driver

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/json"
)

func infer(t *testing.T, path string, o Options) *Result {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r, err := Infer(t.Context(), data, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func encode(t *testing.T, p *ctype.Program) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := json.Write(&out, p); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func eachFixture(t *testing.T, test func(t *testing.T, path string)) {
	paths, _ := filepath.Glob("../idioms/testdata/bin/*")
	if len(paths) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, path) })
	}
}

func TestJobsDoNotChangeTheResult(t *testing.T) {
	eachFixture(t, func(t *testing.T, path string) {
		if !bytes.Equal(encode(t, infer(t, path, Options{Jobs: 1}).Types), encode(t, infer(t, path, Options{Jobs: 4}).Types)) {
			t.Error("1 job and 4 jobs give different results")
		}
	})
}

func TestPrintedConstraintsSolveToTheSameTypes(t *testing.T) {
	eachFixture(t, func(t *testing.T, path string) {
		inferred := infer(t, path, Options{})
		var text bytes.Buffer
		if err := inferred.WriteConstraints(&text); err != nil {
			t.Fatal(err)
		}
		solved, err := Parse(t.Context(), "printed", text.Bytes(), Options{})
		if err != nil {
			t.Fatal(err)
		}
		if err := solved.Solve(t.Context(), Options{}); err != nil {
			t.Fatal(err)
		}
		// Only a binary has code, and so addresses, sizes and warnings of its own.
		for _, f := range inferred.Types.Functions {
			f.Address, f.HasAddress, f.Size, f.Thumb = 0, false, 0, false
		}
		inferred.Types.Warnings, solved.Types.Warnings = nil, nil
		if !bytes.Equal(encode(t, inferred.Types), encode(t, solved.Types)) {
			t.Error("the types differ")
		}
	})
}

const list = "../../testdata/list.so"

func TestSchemeOfCompiledCloseLastIsFigure2(t *testing.T) {
	var got strings.Builder
	if err := infer(t, list, Options{}).WriteSchemes(&got, "close_last"); err != nil {
		t.Fatal(err)
	}
	const want = `∀close_last. (∃τ0. C) ⇒ close_last where C =
  close_last.in_0 ⊑ τ0
  int32 ∨ #SuccessZ ⊑ close_last.out
  τ0.load.σ8@0 ⊑ τ0
  τ0.load.σ4@8 ⊑ int32 ∧ #FileDescriptor
`
	if got.String() != want {
		t.Errorf("the scheme is\n%s", got.String())
	}
}

func named(t *testing.T, r *Result, name string) *ctype.Function {
	t.Helper()
	i := slices.IndexFunc(r.Types.Functions, func(f *ctype.Function) bool { return f.Name == name })
	if i < 0 {
		t.Fatalf("there is no function %s", name)
	}
	return r.Types.Functions[i]
}

func withProfile(t *testing.T, path, source string) *Result {
	t.Helper()
	file := filepath.Join(t.TempDir(), "known.h")
	if err := os.WriteFile(file, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	return infer(t, path, Options{Profiles: []string{file}})
}

func explained(t *testing.T, r *Result, name string) string {
	t.Helper()
	var out strings.Builder
	if err := r.Explain(&out, named(t, r, name)); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(out.String()), " ")
}

// paperFunction returns the name under which a function of the paper's idioms is inferred.
func paperFunction(t *testing.T, source string) string {
	t.Helper()
	symbols, err := os.ReadFile("../idioms/testdata/addresses.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(symbols)) {
		words := strings.Fields(line)
		if i := slices.Index(words, source); i > 0 && words[0] == filepath.Base(paper) {
			return "sub_" + strings.TrimPrefix(words[i+1], "0x")
		}
	}
	t.Fatalf("there is no function %s", source)
	return ""
}

const paper = "../idioms/testdata/bin/paper.linux-x86-64"

func TestExplanations(t *testing.T) {
	r := infer(t, paper, Options{PlainNames: true})
	for function, wants := range map[string][]string{
		"close_last":  {"a1->field_8: int", "dword ptr [rax+0x8] is loaded from offset 0x8", "is argument 1 of close, declared as #FileDescriptor"},
		"balance_of":  {"a1->field_10: char *", "is passed to " + paperFunction(t, "balance_of") + " here", "(merged by policy calls)"},
		"round_value": {"conflict: also used as"},
		"xmalloc":     {"default: nothing shows one type that it points to"},
	} {
		got := explained(t, r, paperFunction(t, function))
		for _, want := range wants {
			if !strings.Contains(got, want) {
				t.Errorf("the explanation of %s lacks %q:\n%s", function, want, got)
			}
		}
	}
}

func TestDeclarationsArePinnedAndSpread(t *testing.T) {
	audit, getter := paperFunction(t, "audit"), paperFunction(t, "balance_of")
	r := withProfile(t, paper, `typedef int cents;
		struct account { int id; cents balance; double rate; const char *owner; };
		int `+audit+`(const struct account *account);`)
	if param := named(t, r, audit).Type.Params[0]; param.Name != "account" || param.Type.Elem.Name != "account" {
		t.Errorf("the declared parameter is %+v", param)
	}
	if callee := named(t, r, getter).Type; callee.Params[0].Type.Elem.Name != "account" || callee.Elem.Name != "cents" {
		t.Errorf("the callee takes %+v and returns %+v", callee.Params[0].Type.Elem, callee.Elem)
	}
	if sibling := named(t, r, paperFunction(t, "interest")).Type; sibling.Params[0].Type.Elem.Name != "account" {
		t.Errorf("another caller of the callee takes %+v", sibling.Params[0].Type.Elem)
	}
	if slices.ContainsFunc(r.Types.Warnings, func(w ctype.Warning) bool { return strings.Contains(w.Message, "declared") }) {
		t.Errorf("a right declaration gives the warnings %v", r.Types.Warnings)
	}
}

func TestEvidenceAgainstADeclarationIsReported(t *testing.T) {
	audit, lines := paperFunction(t, "audit"), paperFunction(t, "count_line")
	for declaration, want := range map[string]string{
		"int " + audit + "(long n);":                                  "uses it as a pointer",
		"struct s { double a, b; }; int " + audit + "(struct s *p);":  "no such field",
		"struct s { int n; }; void " + lines + "(const struct s *p);": "writes through it",
	} {
		r := withProfile(t, paper, declaration)
		if !slices.ContainsFunc(r.Types.Warnings, func(w ctype.Warning) bool { return w.Address != 0 && strings.Contains(w.Message, want) }) {
			t.Errorf("%s gives the warnings %v", declaration, r.Types.Warnings)
		}
	}
}

func TestEmbeddedSocketAddressKeepsItsOwnFields(t *testing.T) {
	r, err := Parse(t.Context(), "text", []byte(`atom struct:sockaddr* <: ptr
function bare
  bare.in_0 ⊑ struct:sockaddr*
function embedded
  embedded.in_0 ⊑ struct:sockaddr*
  embedded.in_0.load.σ4@4 ⊑ uint32
  embedded.in_0.load.σ4@24 ⊑ int32
`), Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := r.Solve(t.Context(), Options{}); err != nil {
		t.Fatal(err)
	}
	if to := named(t, r, "bare").Type.Params[0].Type.Elem; to.Name != "sockaddr" {
		t.Errorf("an address on its own is %+v", to)
	}
	var got [][2]int64
	for _, f := range named(t, r, "embedded").Type.Params[0].Type.Elem.Fields {
		got = append(got, [2]int64{f.Offset, f.Type.Size})
	}
	if want := [][2]int64{{0, 2}, {4, 4}, {24, 4}}; !slices.Equal(got, want) {
		t.Errorf("the offsets and sizes are %v, not %v", got, want)
	}
}

func TestDroppingSchemesAndConstraintsChangesNoResult(t *testing.T) {
	const path = "../name/testdata/gcc-x86-64.so"
	whole, lean := infer(t, path, Options{}), infer(t, path, Options{DropSchemes: true, DropConstraints: true})
	if !bytes.Equal(encode(t, whole.Types), encode(t, lean.Types)) {
		t.Error("the types or their names differ")
	}
	if lean.countConstraints() >= whole.countConstraints() {
		t.Error("no constraint was dropped")
	}
}
