package main

import (
	"testing"
)

// withType adds a type to a result, and makes it that of the second parameter.
func withType(r *result, t ctype) { r.Functions[0].Params[1].Type = r.add(t) }

func pointerTo(id int) func(*result) {
	return func(r *result) { withType(r, ctype{Kind: "pointer", Size: 8, To: id}) }
}

func integer(signed bool) func(*result) {
	return func(r *result) { withType(r, ctype{Kind: "int", Size: 4, Signed: &signed}) }
}

func enum(r *result) { withType(r, ctype{Kind: "enum", Size: 4}) }

func named(name, suggested string) func(*result) {
	return func(r *result) { r.Functions[0].Name, r.Functions[0].Suggested = name, suggested }
}

// Each case changes the truth and the answer of example, whose function has three variables.
func TestFigures(t *testing.T) {
	type figures = map[string]string
	same := func(*result) {}
	for _, test := range []struct {
		name       string
		truth, got func(*result)
		want       figures
	}{
		{"an enum is signed", integer(true), enum, figures{"exact": "100.0"}},
		{"an enum is not unsigned", integer(false), enum, figures{"exact": "66.7", "class": "100.0"}},
		{"a true enum takes either sign", enum, integer(false), figures{"exact": "100.0"}},

		{"int * as a struct", pointerTo(tInt), pointerTo(tNode), figures{"stray": "100.0"}},
		{"int * as long *", pointerTo(tInt), pointerTo(tLong), figures{"stray": "0.0"}},
		{"void * as a struct", pointerTo(tVoid), pointerTo(tNode), figures{"stray": "-"}},

		{"no confidence", same, same, figures{"sure_p": "-", "sure_r": "0.0"}},
		{"sure of one right and one wrong", integer(false), func(r *result) {
			f := &r.Functions[0]
			f.ReturnConfidence, f.Params[0].Confidence, f.Params[1].Confidence = "high", "medium", "high"
		}, figures{"sure_p": "50.0", "sure_r": "33.3"}},

		// The names to find are count, node, next and value.
		{"names of records and fields", func(r *result) { r.Types[tNode].Name = "node" }, func(r *result) {
			node := &r.Types[tNode]
			node.Name, node.Suggested = "struct_1", "list_node"
			node.Fields[0].Name, node.Fields[1].Suggested = "field_0", "size"
		}, figures{"name_p": "66.7", "name_r": "50.0"}},

		{"a function that the binary names", same, named("f", "g"), figures{"fname_p": "-", "fname_r": "-"}},
		{"no function name", same, named("sub_10", ""), figures{"fname_p": "-", "fname_r": "0.0"}},
		{"an equal function name", named("list::sum", ""), named("sub_10", "_sum"), figures{"fname_p": "100.0", "fname_r": "100.0"}},
		{"a similar function name", named("list_sum", ""), named("sub_10", "sum"), figures{"fname_p": "0.0", "fname_r": "0.0"}},
	} {
		truth, got := example(), example()
		test.truth(truth)
		test.got(got)
		have, _ := compare(truth, got)
		for column, want := range test.want {
			if cell := format(column, have); cell != want {
				t.Errorf("%s: %s = %s, want %s", test.name, column, cell, want)
			}
		}
	}
}

// Where floats have registers of their own, a binary does not show their order among the integers.
func TestOrderOfFloats(t *testing.T) {
	for arch, want := range map[string]string{"x86-64": "100.0", "riscv64": "100.0", "mips": "33.3", "x86-32": "33.3"} {
		truth, got := example(), example()
		withType(truth, ctype{Kind: "float", Size: 8})
		withType(got, ctype{Kind: "float", Size: 8})
		params := got.Functions[0].Params
		params[0], params[1] = params[1], params[0]
		truth.Target.Arch = arch
		if have, _ := compare(truth, got); format("exact", have) != want {
			t.Errorf("%s: exact = %s, want %s", arch, format("exact", have), want)
		}
	}
}

func TestFieldsOfTheResult(t *testing.T) {
	const answer = `{"types": [{"kind": "int", "size": 4}, {"kind": "pointer", "size": 8}], "functions": [{
		"address": "0x180001000", "name": "sub_180001000", "suggested_name": "sum", "return": 0, "return_confidence": "high",
		"params": [{"name": "a1", "type": 1, "suggested_name": "list", "confidence": "high"}]}]}`
	have, _, err := score("testdata/pdb/x86_64/debug", []byte(answer))
	if err != nil {
		t.Fatal(err)
	}
	for column, want := range map[string]string{"sure_p": "50.0", "name_p": "100.0", "fname_p": "100.0"} {
		if cell := format(column, have); cell != want {
			t.Errorf("%s = %s, want %s", column, cell, want)
		}
	}
}
