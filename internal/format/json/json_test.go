package json

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
)

// sample is a stored file that uses every field. It must stay readable for ever.
func sample(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/version1.json")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func read(t testing.TB, data []byte) *ctype.Program {
	t.Helper()
	p, err := Read(data)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func write(t testing.TB, p *ctype.Program) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := Write(&b, p); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestStoredSampleRoundTrips(t *testing.T) {
	p := read(t, sample(t))
	if got := write(t, p); !bytes.Equal(got, sample(t)) {
		t.Errorf("got\n%s", got)
	}
	f := p.Functions[0]
	node := f.Type.Params[0].Type.Elem
	if f.Address != 0x420 || node.Fields[0].Type.Elem != node || f.Locals[0].Type.Size != 4 || p.Imports[0].HasAddress {
		t.Errorf("misread %+v", f)
	}
	windows := "\ufeff" + strings.ReplaceAll(string(sample(t)), "\n", " \r\n")
	windows = strings.Replace(windows, `"version"`, `"future": [1], "version"`, 1)
	if !bytes.Equal(write(t, read(t, []byte(windows))), sample(t)) {
		t.Error("a BOM, CRLF or an unknown field changed the result")
	}
}

func TestOnlyRecordsKeepTheirIdentity(t *testing.T) {
	p := &ctype.Program{}
	for range 2 {
		number := &ctype.Type{Kind: ctype.Int, Size: 4}
		p.Types = append(p.Types, &ctype.Type{Kind: ctype.Struct, Name: "s", Size: 8,
			Fields: []ctype.Field{{Type: &ctype.Type{Kind: ctype.Pointer, Size: 8, Elem: number}}}})
	}
	got := read(t, write(t, p)).Types
	if len(got) != 2 || got[0].Fields[0].Type != got[1].Fields[0].Type {
		t.Errorf("want two structs that share a field type, got %+v", got)
	}
}

func TestDeepAndCyclicTypes(t *testing.T) {
	const depth = 50_000
	bottom := &ctype.Type{Kind: ctype.Pointer, Size: 8}
	top := bottom
	for range depth {
		top = &ctype.Type{Kind: ctype.Array, Size: 8, Count: 1, Elem: top}
	}
	bottom.Elem = top
	start := read(t, write(t, &ctype.Program{Globals: []*ctype.Global{{Type: top}}})).Globals[0].Type
	steps := 0
	for u := start.Elem; u != start && steps <= depth; u = u.Elem {
		steps++
	}
	if steps != depth {
		t.Errorf("the cycle has %d more nodes, want %d", steps, depth)
	}
}

func TestErrors(t *testing.T) {
	for _, c := range [][3]string{
		{`"retyper-types"`, `"other"`, "not Retyper's JSON"},
		{`"version": 1`, `"version": 2`, "version 2 is not supported"},
		{`"imports": [`, `"imports": [,`, "line 9: invalid JSON"},
		{`"size":28`, `"size":"big"`, "line 6: functions.size cannot be a JSON string"},
		{`"0x420"`, `"420"`, "not a hex number"},
		{`"of":10`, `"of":99`, `type 11: "of" is 99`},
		{`"return":5,`, ``, `function "_Z4failv": "return" is missing`},
		{`"kind":"bool"`, `"kind":"bit"`, `unknown kind "bit"`},
		{`"id":3,`, `"id":4,`, "ids must count from 0"},
		{`"size":16`, `"size":-1`, "outside the limits"},
		{`"to":3`, `"to":4`, "contains itself"},
		{`"name":"f","type":15`, `"name":"f","type":0`, "contains itself"},
	} {
		_, err := Read(bytes.Replace(sample(t), []byte(c[0]), []byte(c[1]), 1))
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: got %v, want %s", c[1], err, c[2])
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := Read(data); err == nil {
			read(t, write(t, p))
		}
	})
}

func BenchmarkWrite(b *testing.B) {
	p := read(b, sample(b))
	for i := range 100_000 {
		f := *p.Functions[0]
		f.Name, f.Address = fmt.Sprintf("sub_%x", i), uint64(i)
		p.Functions = append(p.Functions, &f)
	}
	for b.Loop() {
		if err := Write(io.Discard, p); err != nil {
			b.Fatal(err)
		}
	}
}
