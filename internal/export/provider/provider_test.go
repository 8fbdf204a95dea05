package provider

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/parallel"
)

func scalar(kind ctype.Kind, size int64) *ctype.Type { return &ctype.Type{Kind: kind, Size: size} }

func pointer(to *ctype.Type) *ctype.Type { return &ctype.Type{Kind: ctype.Pointer, Size: 8, Elem: to} }

func function(result *ctype.Type, params ...*ctype.Type) *ctype.Type {
	t := &ctype.Type{Kind: ctype.Func, Elem: result}
	for _, p := range params {
		t.Params = append(t.Params, ctype.Param{Type: p})
	}
	return t
}

func check(t *testing.T, want string, functions ...*ctype.Function) {
	t.Helper()
	source, err := constraint.Parse(t.Context(), "test", []byte("VAR operator<.in_0"), parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	var out, got, compact bytes.Buffer
	if err := Write(&out, &ctype.Program{Target: ctype.Target{Arch: "x86-64", PointerSize: 8}, Functions: functions}, source); err != nil {
		t.Fatal(err)
	}
	if json.Compact(&got, out.Bytes()) != nil || json.Compact(&compact, []byte(want)) != nil || got.String() != compact.String() {
		t.Errorf("got  %s\nwant %s", &got, &compact)
	}
}

func TestTypeStrings(t *testing.T) {
	size := &ctype.Type{Kind: ctype.Typedef, Name: "size_t", Size: 8, Elem: &ctype.Type{Kind: ctype.Int, Sign: ctype.Unsigned, Size: 8}}
	for typ, want := range map[*ctype.Type]string{
		scalar(ctype.Int, 2):             "int16_t",
		pointer(pointer(size)):           "uint64_t**",
		scalar(ctype.Int, 16):            "char1_t[0]",
		scalar(ctype.Float, 8):           "float8_t",
		pointer(scalar(ctype.Float, 16)): "char1_t[0]*",
		pointer(scalar(ctype.Bool, 1)):   "bool*",
		scalar(ctype.Bool, 2):            "uint16_t",
		scalar(ctype.Char, 4):            "char4_t",
		scalar(ctype.Unknown, 8):         "char1_t[8]",
		pointer(scalar(ctype.Void, 0)):   "char1_t[8]",
		pointer(scalar(ctype.Struct, 0)): "char1_t[0]*",
		pointer(&ctype.Type{Kind: ctype.Array, Count: 3, Size: 3, Elem: scalar(ctype.Char, 1)}): "char*",
	} {
		check(t, `[{"type": "function", "name": "operator<", "params": [{"index": 0, "type": "`+want+`"}], "ret": "None"}]`,
			&ctype.Function{Name: "operator<", Type: function(&ctype.Type{}, typ, typ)})
	}
}

func TestNothingToSay(t *testing.T) {
	check(t, `[]`, &ctype.Function{Name: "f", Type: function(&ctype.Type{})})
}

func TestStructsAreFlat(t *testing.T) {
	integer := scalar(ctype.Int, 4)
	node := &ctype.Type{Kind: ctype.Struct, Name: "node", Size: 32}
	node.Fields = []ctype.Field{
		{Name: "before", Offset: -4, Type: integer},
		{Name: "u", Type: &ctype.Type{Kind: ctype.Union, Size: 8, Fields: []ctype.Field{
			{Name: "number", Type: scalar(ctype.Int, 8)}, {Name: "next", Type: pointer(node)}}}},
		{Name: "pair", Offset: 8, Type: &ctype.Type{Kind: ctype.Array, Count: 2, Size: 8, Elem: integer}},
		{Name: "free", Offset: 16, Type: pointer(function(&ctype.Type{}, pointer(node)))},
		{Name: "drop", Offset: 24, Type: pointer(function(&ctype.Type{}, pointer(node)))},
	}
	check(t, `[
		{"type": "struct", "name": "node_", "fields": [
			{"name": "u_next", "type": "struct node_*", "offset": 0},
			{"name": "pair_0", "type": "int32_t", "offset": 8},
			{"name": "pair_1", "type": "int32_t", "offset": 12},
			{"name": "free", "type": "function_callback_0*", "offset": 16},
			{"name": "drop", "type": "function_callback_0*", "offset": 24}]},
		{"type": "function", "name": "callback_0", "params": [{"index": 0, "type": "struct node_*"}], "ret": "char1_t[0]"},
		{"type": "function", "name": "node", "params": [], "ret": "struct node_*"}]`,
		&ctype.Function{Name: "node", Type: function(pointer(node))})
}
