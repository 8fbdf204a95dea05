package gtirb

//go:generate sh -c "cd testdata && ddisasm ../../../image/testdata/bin/x64.so --ir x64.gtirb"
//go:generate sh -c "cd testdata && ddisasm ../../../image/testdata/bin/x64.exe --ir pe.gtirb"

import (
	"bytes"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
)

func fixture(t testing.TB) ([]byte, *Module) {
	t.Helper()
	data, err := os.ReadFile("testdata/x64.gtirb")
	if err != nil {
		t.Fatal(err)
	}
	m, _, err := Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return data, m
}

func TestAuxDataBytes(t *testing.T) {
	count := func(n byte) string { return string([]byte{n, 0, 0, 0, 0, 0, 0, 0}) }
	id := UUID([]byte("0123456789abcdef"))
	for _, c := range []struct {
		name, data string
		value      any
	}{
		{"tuple<int8_t,int16_t,int32_t>", "\xff\xfe\xff\x01\x00\x00\x00", List{int64(-1), int64(-2), int64(1)}},
		{"tuple<uint8_t,uint16_t,uint32_t>", "\xff\xfe\xff\x00\x00\x00\x80", List{uint64(255), uint64(65534), uint64(1 << 31)}},
		{"tuple<Addr,uint64_t,int64_t>", count(1) + count(2) + count(3), List{uint64(1), uint64(2), int64(3)}},
		{"tuple<bool,float,double>", "\x01\x00\x00\x80\x3f\x00\x00\x00\x00\x00\x00\x00\x40", List{true, float32(1), 2.0}},
		{"mapping<Offset,string>", count(1) + string(id[:]) + count(4) + count(2) + "é", List{List{Offset{id, 4}, "é"}}},
		{"variant<bool,set<UUID>>", count(1) + count(1) + string(id[:]), Variant{1, List{id}}},
		{"sequence<sequence<uint8_t>>", count(1) + count(0), List{List{}}},
	} {
		if got, err := (AuxData{c.name, []byte(c.data)}).Decode(); err != nil || !reflect.DeepEqual(got, c.value) {
			t.Errorf("%s: decoded %v, %v", c.name, got, err)
		}
		if got := Encode(c.name, c.value).Data; string(got) != c.data {
			t.Errorf("%s: encoded %q", c.name, got)
		}
	}
}

func TestBadAuxData(t *testing.T) {
	huge := strings.Repeat("\xff", 8)
	for _, c := range [][3]string{
		{"sequence<uint8_t>", huge, "ends within"},
		{"string", huge, "ends within"},
		{"variant<bool>", huge, "no alternative"},
		{"bool", "\x02", "a bool is 2"},
		{"uint8_t", "ab", "follow the value"},
		{"sequence<tuple<>>", huge, "malformed"},
		{"mapping<UUID, string>", "", "malformed"},
		{"mapping<UUID>", "", "malformed"},
		{"bool>", "", "follows"},
		{strings.Repeat("set<", 1000), "", "limit of 32"},
	} {
		if _, err := (AuxData{c[0], []byte(c[1])}).Decode(); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%.30s: got %v, want %q", c[0], err, c[2])
		}
	}
}

func TestTablesRoundTrip(t *testing.T) {
	_, m := fixture(t)
	if len(m.Tables) < 15 {
		t.Fatalf("only %d tables", len(m.Tables))
	}
	for name, table := range m.Tables {
		if value, err := table.Decode(); err != nil || !bytes.Equal(Encode(table.Type, value).Data, table.Data) {
			t.Errorf("%s does not survive: %v", name, err)
		}
	}
}

func TestMarshal(t *testing.T) {
	_, want := fixture(t)
	got, _, err := Parse(Marshal(UUID{1}, want))
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range append(got.Sections, want.Sections...) {
		for i := range s.Intervals {
			if s.Intervals[i].FileOffset = 0; len(s.Intervals[i].Contents) == 0 {
				s.Intervals[i].Contents = nil
			}
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Error("the module changed")
	}
}

func TestRewriteKeepsTheRest(t *testing.T) {
	file := func(tables map[string]AuxData) []byte {
		first := node(UUID{1}).bytes(99, []byte("unknown")).tables(map[string]AuxData{"private": {"odd<", []byte{1}}}).tables(tables)
		second := node(UUID{2}).tables(map[string]AuxData{"comments": {"bool", []byte{0}}})
		return append(message(magic), 3).number(98, 7).bytes(irModules, first).bytes(irModules, second).number(6, 3)
	}
	tables := map[string]AuxData{"comments": {"string", []byte("new")}, "types": {"bool", []byte{1}}}
	got, err := Rewrite(file(map[string]AuxData{"comments": {"string", []byte("old")}}), tables)
	if want := file(tables); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %q, %v\nwant %q", got, err, want)
	}
}

func TestBadFiles(t *testing.T) {
	data, _ := fixture(t)
	for file, want := range map[string]string{
		magic:                      "truncated",
		magic + "\x05":             "version 5",
		magic + "\x04":             "no module",
		string(data[:len(data)/2]): "truncated",
		string(message(magic+"\x04").bytes(irModules, message{}.bytes(9, nil))): "a symbol has no UUID",
	} {
		if _, _, err := Parse([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

var x64 = ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}

// typed returns a module of one function, of the type with UUID {1}. Type i has the UUID {i+1}.
func typed(types ...Variant) *Module {
	m := &Module{Tables: map[string]AuxData{}, Sections: []Section{{UUID: UUID{0, 1}, Intervals: []Interval{
		{UUID: UUID{0, 2}, HasAddress: true, Address: 0x100, Size: 1, Blocks: []Block{{UUID: UUID{0, 3}, Size: 1, Code: true}}}}}}}
	table := map[UUID]Variant{}
	for i, t := range types {
		table[UUID{byte(i + 1)}] = t
	}
	Types.Write(m.Tables, table)
	FunctionEntries.Write(m.Tables, map[UUID]List{{0, 4}: {UUID{0, 3}}})
	Prototypes.Write(m.Tables, map[UUID]UUID{{0, 4}: {1}})
	return m
}

var (
	returns2   = Variant{FunctionType, List{UUID{2}, List{}}}
	pointerTo3 = Variant{PointerType, UUID{3}}
	holds2     = Variant{StructType, List{uint64(16), List{List{uint64(0), UUID{2}}}}}
)

func TestRecursiveStruct(t *testing.T) {
	p, err := Declarations(typed(returns2, pointerTo3, holds2), x64)
	if err != nil {
		t.Fatal(err)
	}
	f := p.Functions[0]
	if record := f.Type.Elem.Elem; f.Address != 0x100 || record.Size != 16 || record.Fields[0].Type.Elem != record {
		t.Errorf("got %+v returning %+v", f, record)
	}
}

func TestBadTypes(t *testing.T) {
	doubling := []Variant{}
	for i := range byte(40) {
		doubling = append(doubling, Variant{FunctionType, List{UUID{i + 2}, List{UUID{i + 2}}}})
	}
	for i, c := range []struct {
		want  string
		types []Variant
	}{
		{"lacks the type", []Variant{returns2}},
		{"not a function", []Variant{{CharType, uint64(1)}}},
		{"contains itself", []Variant{returns2, {PointerType, UUID{2}}}},
		{"contains itself", []Variant{returns2, holds2}},
		{"outside its struct", []Variant{{FunctionType, List{UUID{3}, List{}}}, {UnknownType, uint64(17)}, holds2}},
		{"in an array", []Variant{returns2, {ArrayType, List{UUID{3}, uint64(1 << 39)}}, {UnknownType, uint64(1 << 39)}}},
		{"parts in a type", append(doubling, Variant{CharType, uint64(1)})},
	} {
		if _, err := Declarations(typed(c.types...), x64); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%d: got %v, want %q", i, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	data, _ := fixture(f)
	f.Add(data)
	f.Add(Marshal(UUID{9}, typed(returns2, pointerTo3, holds2)))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, _, err := Parse(data)
		if err != nil {
			return
		}
		_, _ = Declarations(m, x64) // only must not panic
		out, err := Rewrite(data, map[string]AuxData{"added": {"bool", []byte{1}}})
		if err != nil {
			t.Fatal(err)
		}
		if again, _, err := Parse(out); err != nil || again.Tables["added"].Type != "bool" || len(again.Symbols) != len(m.Symbols) {
			t.Fatalf("the rewritten file differs: %v", err)
		}
	})
}

func FuzzAuxData(f *testing.F) {
	_, m := fixture(f)
	m.Tables[Types.Name] = typed(returns2, pointerTo3, holds2).Tables[Types.Name]
	for _, table := range m.Tables {
		f.Add(table.Type, table.Data)
	}
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		if value, err := (AuxData{name, data}).Decode(); err == nil && !bytes.Equal(Encode(name, value).Data, data) {
			t.Fatal("the value does not encode to its bytes")
		}
	})
}
