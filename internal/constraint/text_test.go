package constraint

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/parallel"
)

func mustParse(t testing.TB, text string) *Program {
	t.Helper()
	p, err := Parse(t.Context(), "in.txt", []byte(text), parallel.Pool{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return p
}

func written(t testing.TB, p *Program) string {
	t.Helper()
	var out bytes.Buffer
	if err := p.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// describe lists all that a program holds, in a form that does not depend on numbering.
func describe(p *Program) []string {
	lines := []string{fmt.Sprintf("%#v %#v", p.Target, p.Globals)}
	for a := range Atom(p.Lattice.Len()) {
		lines = append(lines, fmt.Sprintf("%q %v", p.Lattice.Name(a), p.Lattice.Parents(a)))
	}
	for _, proc := range p.Procedures {
		head := *proc
		head.Vars, head.Terms, head.Constraints = nil, nil, nil
		lines = append(lines, fmt.Sprintf("%#v", head))
		own, terms := 0, make([]string, len(proc.Terms))
		for id, t := range proc.Terms {
			if t.Parent != NoTerm {
				terms[id] = fmt.Sprintf("%s.%#v", terms[t.Parent], t.Label)
				continue
			}
			terms[id] = fmt.Sprintf("%#v", proc.Vars[t.Var])
			if _, implicit := p.implicitName(proc, proc.Vars[t.Var]); !implicit {
				own++
				terms[id] += fmt.Sprint(own)
			}
		}
		for _, c := range proc.Constraints {
			for _, t := range c.Operands() {
				lines = append(lines, terms[t])
			}
			c.Left, c.Right, c.Result = 0, 0, 0
			lines = append(lines, fmt.Sprintf("%#v", c))
		}
		lines = append(lines, slices.Sorted(slices.Values(terms))...)
	}
	return lines
}

func checkRoundTrip(t *testing.T, p *Program) {
	t.Helper()
	text := written(t, p)
	want, got := describe(p), describe(mustParse(t, text))
	for i := range want {
		if len(got) != len(want) || got[i] != want[i] {
			t.Fatalf("wrote %s\nread  %s\n%s", want[i], got[min(i, len(got)-1)], text)
		}
	}
}

func fixture(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func TestEveryStatementIsWrittenAsRead(t *testing.T) {
	text := fixture(t, "every.txt")
	p := mustParse(t, text)
	if got := written(t, p); got != text {
		t.Errorf("got\n%s", got)
	}
	last := p.Procedures[0]
	if want := []Var{{Size: 8}, {Size: 8}, {Name: "n", Size: 4}, {Kind: Instance, Ref: 1},
		{Kind: Reference}, {Kind: Frame, Ref: -24, Size: 16}, {Kind: Self}}; !reflect.DeepEqual(last.Vars[:7], want) {
		t.Errorf("variables are %+v", last.Vars)
	}
	if c := last.Constraints[2]; c != (Constraint{At: 0x1134, Left: 0, Right: 1, Offset: 16, Stride: 8, Weak: true}) {
		t.Errorf("the pointer sum is %+v", c)
	}
}

var hostileNames = []string{"", "int", "v1", "%1", "%2", "f%3", "%1'", "int'", "null", "⊤", "#tag", "a.b", "a b", "x\n", "\xff",
	`"`, `a"b`, "VAR", "ADD", "local", "function", "in_0", "out", "p+8", "-", "+", "a-", "<", "/", "//", "operator<=", "∧", "weak", "(", "{", "\x00", "\u00a0"}

func randomProgram(r *rand.Rand) *Program {
	name := func() string { return hostileNames[r.IntN(len(hostileNames))] }
	flag := func() bool { return r.IntN(2) == 0 }
	small := func() int32 { return r.Int32N(3) * 4 }
	p := &Program{Target: ctype.Target{Arch: name(), OS: name(), PointerSize: 4}, Lattice: NewLattice()}
	if flag() {
		p.Lattice = NewProviderLattice()
	}
	atom := func() Atom { return p.Lattice.Intern(name()) }
	for range 8 {
		_ = p.Lattice.Order(atom(), atom()) // one that would make a cycle is left out
	}
	for n, i := range r.Perm(len(hostileNames))[:3] {
		c := Class{Name: hostileNames[i]}
		if n > 0 {
			c.Bases = []Base{{int32(r.IntN(n)), small()}}
			c.Tables = []Table{{r.Uint64(), small(), []uint64{r.Uint64(), 0}}, {}}
		}
		p.Classes = append(p.Classes, c)
	}
	symbols := r.Perm(len(hostileNames))
	for _, i := range symbols[:4] {
		p.Globals = append(p.Globals, Global{hostileNames[i], flag(), r.Uint64(), r.Int64(), r.Int64(), flag(), flag(), false, flag()})
	}
	var b Builder
	for n, i := range symbols[4:8] {
		b.Start(&Procedure{Name: hostileNames[i], Kind: ProcedureKind(max(n-1, 0)), Address: uint64(small()),
			Convention: name(), Variadic: flag(), NoReturn: flag(), Declared: flag()})
		for range r.IntN(3) {
			b.Ins, b.Outs = append(b.Ins, Formal{name(), name(), small(), name()}), append(b.Outs, Formal{})
		}
		term := func() TermID {
			v := Var{Kind: VarKind(r.IntN(len(varKeywords))), Size: small()}
			if flag() {
				v.Name = name()
			}
			var t TermID
			switch v.Kind {
			case Self:
				t = b.Self()
			case Shared:
				t = b.Unique(Var{Kind: Shared, Ref: r.Int32N(4)})
			case Constant:
				t = b.Constant(atom())
			case Local:
				t = b.Fresh(v)
			default:
				v.Ref = r.Int32N(3)
				t = b.Fresh(v)
			}
			for flag() {
				t = b.Derive(t, []Label{{Kind: Load}, {Kind: Store}, {Kind: In, Offset: small()}, {Kind: Out, Offset: small()},
					{Kind: Field, Size: small(), Offset: small() - 4, Count: r.Int32N(5) - 2}}[r.IntN(5)])
			}
			return t
		}
		for range r.IntN(10) {
			c := Constraint{Kind: Kind(r.IntN(5)), Left: term(), At: uint64(small()), Weak: flag()}
			switch c.Kind {
			case Subtype:
				c.Right, c.Offset, c.Stride = term(), small()-4, small()-4
			case Add, Sub:
				c.Right, c.Result = term(), term()
			case Extent:
				c.Offset, c.Stride = small(), small()
			default:
				term() // which no constraint mentions
			}
			b.Constraints = append(b.Constraints, c)
		}
		p.Procedures = append(p.Procedures, b.Procedure)
	}
	return p
}

func TestRoundTrip(t *testing.T) {
	for seed := range uint64(1000) {
		checkRoundTrip(t, randomProgram(rand.New(rand.NewPCG(seed, 1))))
	}
}

func TestRenumberUndoesARoundTrip(t *testing.T) {
	for seed := range uint64(300) {
		p := randomProgram(rand.New(rand.NewPCG(seed, 1)))
		before, read := describe(p), mustParse(t, written(t, p))
		for i, proc := range p.Procedures {
			new(Numberer).Renumber(proc)
			if new(Numberer).Renumber(read.Procedures[i]); !reflect.DeepEqual(proc, read.Procedures[i]) {
				t.Fatalf("seed %d:\nwrote %+v\nread  %+v", seed, proc, read.Procedures[i])
			}
		}
		if !slices.Equal(before, describe(p)) {
			t.Fatalf("seed %d: renumbering changed the meaning", seed)
		}
	}
}

// TestMeaning shows what short forms mean by the full form that the writer gives them.
func TestMeaning(t *testing.T) {
	const provider = `{"language": "x86/little/64/default", "callgraph": {"f": ["g"]}, "constraints": `
	for name, c := range map[string]struct{ in, want string }{
		"no function": {"q <= p // copy\nx <: p.store\n",
			`initialiser "top level"|local q, p, x|q ⊑ p|x ⊑ p.store`},
		"one function": {"f.in_0 ⊑ cb\ncb.out ⊑ f.out",
			`function f|local cb|f.in_0 ⊑ cb|cb.out ⊑ f.out`},
		"two functions": {"f.in_0 ⊑ p\ng.in_0 ⊑ int\np ⊑ g.in_0",
			`initialiser "top level"|local f, p, g|f.in_0 ⊑ p|g.in_0 ⊑ int|p ⊑ g.in_0|` +
				`function f|local p|call g g|f.in_0 ⊑ p|p ⊑ g.in_0|function g|g.in_0 ⊑ int`},
		"names declared later": {"function f\ng.out ⊑ x\nx ⊑ g.in_0\nexternal g\nglobal x",
			`global x|function f|call g g|g.out ⊑ x|x ⊑ g.in_0|external g`},
		"meets and joins": {"function f\nf.in_0 ⊑ int ∧ #FD\nint ∨ #Z ⊑ f.out",
			`atom #FD|atom #Z|function f|f.in_0 ⊑ int|f.in_0 ⊑ #FD|int ⊑ f.out|#Z ⊑ f.out`},
		"no information": {"function f\nf.in_0 ⊑ ⊤\n┴ ⊑ f.out\nnull ⊑ ┬",
			`function f|VAR f.in_0|VAR f.out`},
		"an atom's name with labels": {"function f\nf.in_0 ⊑ ptr\nptr.load ⊑ code",
			`function f|local ptr|f.in_0 ⊑ ptr|ptr.load ⊑ code`},
		"keywords as names": {"function f\nlocal ⊑ VAR\nfunction - 8 + 4i ⊑ out",
			`function f|local local, VAR, function, out|local ⊑ VAR|function-8+4i ⊑ out`},
		"what the plugin emits": {provider + `{"f": ["v_1 ⊑ null", "int128 <= v_1", "v_1 ⊑ int64", "v_1 ⊑ int32", "ptr ⊑ g.in_0", "void ⊑ f.out",
			"f.in_0.load.σ4@0*10 ⊑ v_1.load.σ1@0*[nullterm]*10"]}}`,
			`function f|local v_1, ptr|call g g|VAR v_1|VAR v_1|v_1 ⊑ int64 weak|v_1 ⊑ int32|ptr ⊑ g.in_0|` +
				`f.in_0.load.σ4@0*[10] ⊑ v_1.load.σ1@0*[nullterm]|external g`},
		"the plugin's function names": {provider + `{"g": ["operator<=.out ⊑ a b(int).in_0"], "operator<=": [], "a b(int)": [], "f": ["bool.out ⊑ bool"], "bool": []}}`,
			`function f|call bool bool|constant bool' bool|bool.out ⊑ bool'|function g|call "operator<=" "operator<="|call "a b(int)" "a b(int)"|` +
				`"operator<=".out ⊑ "a b(int)".in_0|function "operator<="|function "a b(int)"|function bool`},
	} {
		var lines []string
		for _, line := range strings.Split(written(t, mustParse(t, c.in)), "\n")[2:] {
			if line != "" && line != "lattice provider" {
				lines = append(lines, strings.TrimSpace(line))
			}
		}
		if got := strings.Join(lines, "|"); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestProviderTarget(t *testing.T) {
	for language, want := range map[string]string{"x86/little/64/default": "x86-64 8", "x86/little/32/System Management Mode": "x86-32 4",
		"ARM/little/32/v8": "arm 4", "AARCH64/little/64/v8A": "arm64 8", "AARCH64/little/32/ilp32": "arm64 4",
		"ARM32": "arm 4", "ARM:LE:32:v7": "arm 4", "x86": "x86-32 4", "x86_64": "x86-64 8", "x86/little/16/Real Mode": "x86-32 4"} {
		p := mustParse(t, `{"constraints": {}, "other": [{}], "callgraph": {}, "language": "`+language+`"}`)
		if got := fmt.Sprint(p.Target.Arch, " ", p.Target.PointerSize); got != want || !p.Lattice.Below(Int32, Uint32) {
			t.Errorf("%s: got %s", language, got)
		}
	}
}

func TestErrors(t *testing.T) {
	const provider = `{"language": "x86/little/64/default", "callgraph": {},` + "\n"
	var chain, shared strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&chain, "atom a%d <: a%d\n", i, i+1)
		fmt.Fprintf(&shared, "f%d.in_0 ⊑ p\n", i)
	}
	for _, c := range [][2]string{
		{" \n// nothing\n", "in.txt: the file is empty"},
		{"\x7fELF\x02\x01\x01\x00\x00", "in.txt: binary data"},
		{"a ⊑ b\r\nα ⊑ β.lod\r\n", "in.txt:2:7: expected a label"},
		{"a b", `1:3: expected ⊑, <= or <:, found "b"`},
		{"a", "1:2: expected ⊑, <= or <:, found the end"},
		{"a ⊑", "1:4: expected a name"},
		{"a ⊑ b size=3", "1:7: expected the end of the line or an attribute (weak, at)"},
		{"a ⊑ b at=x", "1:10: expected an address"},
		{"a+1+2 ⊑ b", `1:6: expected "i"`},
		{"a" + strings.Repeat(".load", 5000) + " ⊑ b", "more than 4096 labels"},
		{"retyper-constraints 2", "1:21: this is version 2"},
		{"target pointer=3", "4 or 8 bytes"},
		{"atom a\nlattice provider", "2:1: the lattice line must come before"},
		{"atom a <: b\natom b <: a", "2:6: atom b is a subtype of itself"},
		{chain.String(), "more than 128 supertypes"},
		{shared.String(), "give each a function line"},
		{"global f\nfunction f", "2:10: f is already the name"},
		{"function f\n  in_1", "2:3: expected a constraint, or the next formal: in_0 or out"},
		{"function f\n  call c g", "2:10: no function or external is named g"},
		{"a ⊑ b\nlocal c, a", "2:10: a is already declared or used"},
		{"constant i int\ni ⊑ int", "2:5: atom int has two names"},
		{"ADD(a, b, c)", `1:9: expected ";"`},
		{"VAR null", "1:5: null can only be"},
		{"[1]", "1:1: expected a JSON object"},
		{`{"functions": []}`, `1:1: the JSON has no "constraints"`},
		{`{"language": "PowerPC/big/32/default"}`, `1:14: language "PowerPC/big/32/default" is not supported`},
		{provider + `"constraints": {"f": ["a ⊑ b", "a \u2291 b.lod"]}}`, "2:44: in function f: expected a label"},
		{provider + `"constraints": {"f": [1]}}`, "2:22: the constraints of f must be an array of strings"},
		{provider + `"constraints": []}`, "2:16: expected an object"},
		{provider + `"constraints": {"f": ["a" "b"]}}`, "2:27: not valid JSON"},
		{provider + `"constraints": {"f": ["a`, "2:25: the JSON ends too early"},
		{provider + `"constraints": {}} x`, "2:20: more text follows"},
	} {
		if _, err := Parse(t.Context(), "in.txt", []byte(c[0]), parallel.Pool{}); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.80q:\n got %v\nwant %s", c[0], err, c[1])
		}
		checkSections(t, c[0])
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(fixture(f, "every.txt")))
	f.Add([]byte("f.in_0 ⊑ p ∧ int\np+4 <= g.in_0\nnull <: g.out"))
	f.Add([]byte(`{"language":"ARM/little/32/v8","constraints":{"f":["f.in_0.load.σ4@0*3 \u2291 g.in_0"]},"callgraph":{"f":["g"]}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := Parse(t.Context(), "in.txt", data, parallel.Pool{}); err == nil {
			checkRoundTrip(t, p)
		}
		checkSections(t, string(data))
	})
}

// BenchmarkParse reads a million constraints, in functions of a hundred.
func BenchmarkParse(b *testing.B) {
	var native bytes.Buffer
	bodies := map[string][]string{}
	for f := range 10_000 {
		name := fmt.Sprint("f", f)
		for i := range 50 {
			bodies[name] = append(bodies[name], fmt.Sprintf("v_%d.load.σ8@%d ⊑ v_%d", i, 8*i, i+1), fmt.Sprintf("v_%d ⊑ f%d.in_0", i, f/2))
		}
		fmt.Fprintf(&native, "function %s\n%s\n", name, strings.Join(bodies[name], "\n"))
	}
	provider, err := json.Marshal(map[string]any{"language": "x86/little/64/default", "constraints": bodies, "callgraph": struct{}{}})
	if err != nil {
		b.Fatal(err)
	}
	for name, data := range map[string][]byte{"text": native.Bytes(), "JSON": provider} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Parse(b.Context(), name, data, parallel.Pool{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
