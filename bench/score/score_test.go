package main

import (
	"math"
	"slices"
	"testing"
)

const (
	tVoid = iota
	tInt
	tLong
	tNode
	tNodePointer
	tUnion
	tArray
)

// example is int f(struct node *, int), with one global and two locals.
func example() *result {
	signed := true
	nodeFields := []field{{Name: "next", Type: tNodePointer}, {Offset: 8, Name: "value", Type: tInt}}
	r := &result{
		Target: target{"x86-64", "linux", 8},
		Types: []ctype{
			tVoid:        {Kind: "void"},
			tInt:         {Kind: "int", Size: 4, Signed: &signed},
			tLong:        {Kind: "int", Size: 8, Signed: &signed},
			tNode:        {Kind: "struct", Size: 16, Fields: nodeFields},
			tNodePointer: {Kind: "pointer", Size: 8, To: tNode},
			tUnion:       {Kind: "union", Size: 16},
			tArray:       {Kind: "array", Size: 16, Of: tInt, Count: 4},
		},
		Functions: []function{{
			Address: "0x10", Name: "f", Return: tInt, Params: []param{{Name: "n", Type: tNodePointer}, {Name: "count", Type: tInt}},
			Locals: []local{{"a", -24, tArray}, {"x", -4, tInt}},
		}},
		Globals: []global{{"0x100", "head", tNode}},
		starts:  map[uint64]bool{0x10: true},
	}
	for id := range r.Types {
		r.Types[id].ID = id
	}
	return r
}

func TestCompare(t *testing.T) {
	type figures = map[string]float64
	for _, test := range []struct {
		name   string
		spoil  func(*result)
		want   figures
		misses []string
	}{
		{"right", func(*result) {}, figures{"perfect": 100, "distance": 0, "layout": 100, "identity": 100, "globals": 100, "stack": 100}, nil},
		{"wide parameter", func(r *result) { r.Functions[0].Params[1].Type = tLong },
			figures{"arity": 100, "class": 200.0 / 3, "perfect": 0, "distance": 4.0 / 3}, []string{"param1"}},
		{"lost field", func(r *result) { r.Types[tNode].Fields = r.Types[tNode].Fields[:1] },
			figures{"exact": 100, "layout_p": 100, "layout_r": 50}, nil},
		{"lost function", func(r *result) { r.Functions = nil }, figures{"found": 0, "class": 0, "stack": 0},
			[]string{"arity", "return", "param0", "param1", "stack-24:a", "stack-4:x"}},
		{"a union is a record", func(r *result) { r.Globals[0].Type = tUnion }, figures{"globals": 100}, nil},
		{"an array is not", func(r *result) { r.Globals[0].Type = tArray }, figures{"globals": 0}, []string{"global"}},
		{"moved local", func(r *result) { r.Functions[0].Locals[1].Offset = -8 }, figures{"stack": 50}, []string{"stack-4:x"}},
		{"wide local", func(r *result) { r.Functions[0].Locals[1].Type = tLong }, figures{"stack": 50}, []string{"stack-4:x"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			got := example()
			test.spoil(got)
			have, misses := compare(example(), got)
			for column, want := range test.want {
				if value, ok := have[column]; !ok || math.Abs(value-want) > 1e-9 {
					t.Errorf("%s = %s, want %v", column, format(column, have), want)
				}
			}
			var slots []string
			for _, m := range misses {
				slots = append(slots, m.slot)
			}
			if !slices.Equal(slots, test.misses) {
				t.Errorf("misses = %v, want %v", slots, test.misses)
			}
		})
	}
}

func TestEmptyColumn(t *testing.T) {
	bare := example()
	bare.Globals = nil
	without, _ := compare(bare, example())
	with, _ := compare(example(), example())
	if cell := format("globals", without); cell != "-" {
		t.Errorf("an empty column prints as %q", cell)
	}
	if means := average([]map[string]float64{without, with}); means["globals"] != 100 {
		t.Errorf("mean = %v: the empty column was counted", means["globals"])
	}
}

func TestCheck(t *testing.T) {
	for want, met := range map[string]bool{
		"": true, "exact>=70,distance<=0.5": true, "exact>=71": false, "distance<=0.3": false, "stack<=1": false, "exact=70": false,
	} {
		if err := check(want, map[string]float64{"exact": 70, "distance": 0.4}); (err == nil) != met {
			t.Errorf("check(%q) = %v", want, err)
		}
	}
}
