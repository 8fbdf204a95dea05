package main

//go:generate bash testdata/build.sh

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestPDB(t *testing.T) {
	for folder, want := range map[string]struct {
		target target
		sum    string // the address of the first function: the image base and the start of .text
		node   string
	}{
		"x86_64": {target{"x86-64", "windows", 8}, "0x180001000", "next@0 flags@8 kind@8 weight@16 name@24"},
		"i686":   {target{"x86-32", "windows", 4}, "0x10001000", "next@0 flags@4 kind@4 weight@8 name@16"},
	} {
		t.Run(folder, func(t *testing.T) {
			truth := mustReadTruth(t, filepath.Join("testdata/pdb", folder, "debug"))
			if truth.Target != want.target || truth.Functions[0].Address != want.sum {
				t.Errorf("target %v, first function at %s", truth.Target, truth.Functions[0].Address)
			}
			// by_value takes a struct and the twins share an address, so they start functions but are not scored.
			expectSignatures(t, truth,
				"int32 sum(const struct node* list, uint32 limit)",
				"float32 mix(union word* cell, enum tint, bool flag, int64 wide, uint16 letter)",
				"void print(const char* format, ...)",
				"struct opaque* visit(function* callback)",
				"int32 shape::area(struct shape* this)",
				"int32 square::grow(struct square* this, int32 by)")
			if len(truth.starts) != len(truth.Functions)+2 {
				t.Errorf("%d starts for %d scored functions", len(truth.starts), len(truth.Functions))
			}
			word := want.target.PointerSize
			for name, fields := range map[string]string{
				"node":   want.node,
				"word":   "whole@0 bytes@0",
				"opaque": "",
				"shape":  fmt.Sprintf("__vfptr@0 sides@%d", word),
				"square": fmt.Sprintf("@0 side@%d", 2*word), // a base class has no name
			} {
				if got := fieldsOf(t, truth, name); got != fields {
					t.Errorf("%s has %q, want %q", name, got, fields)
				}
			}
			var globals []string
			for _, g := range truth.Globals {
				globals = append(globals, g.Name+" "+truth.spellStored(truth.resolve(g.Type)))
			}
			slices.Sort(globals)
			// The size of node is too large for CodeView's short form of a number.
			head := fmt.Sprintf("head struct node (%d bytes)", 40008+2*word)
			if !slices.Equal(globals, []string{"_fltused int32", head, "table int16[5] (10 bytes)"}) {
				t.Errorf("globals = %q", globals)
			}
		})
	}
}

func TestPDBRefusals(t *testing.T) {
	pdb, own := readFile(t, "testdata/pdb/x86_64/debug"), readFile(t, "testdata/pdb/x86_64/binary")
	for name, test := range map[string]struct {
		pdb, binary []byte
		want        string
	}{
		"no binary":      {pdb, nil, "needs its binary"},
		"another binary": {pdb, readFile(t, "testdata/pdb/i686/binary"), "is not the binary of the PDB"},
		"truncated":      {pdb[:len(pdb)/2], own, "damaged"},
		"only the magic": {[]byte(pdbMagic), own, "damaged"},
	} {
		dir := t.TempDir()
		writeFile(t, filepath.Join(dir, "debug"), test.pdb)
		if test.binary != nil {
			writeFile(t, filepath.Join(dir, "binary"), test.binary)
		}
		if _, err := readTruth(filepath.Join(dir, "debug")); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", name, err, test.want)
		}
	}
}

// fieldsOf lists the fields of a named record as NAME@OFFSET.
func fieldsOf(t *testing.T, r *result, name string) string {
	t.Helper()
	i := slices.IndexFunc(r.Types, func(c ctype) bool { return c.isRecord() && c.Name == name })
	if i < 0 {
		t.Fatalf("no record is named %s", name)
	}
	var fields []string
	for _, f := range r.Types[i].Fields {
		fields = append(fields, fmt.Sprintf("%s@%d", f.Name, f.Offset))
	}
	return strings.Join(fields, " ")
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}
