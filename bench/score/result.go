package main

import (
	"fmt"
	"strconv"
	"strings"
)

// result is the part of the native JSON format that scoring reads. Ground truth has the same form.
type result struct {
	Format    string     `json:"format"`
	Version   int        `json:"version"`
	Target    target     `json:"target"`
	Functions []function `json:"functions"`
	Globals   []global   `json:"globals"`
	Types     []ctype    `json:"types"`

	starts map[uint64]bool // ground truth only: every function symbol, scored or not
}

type target struct {
	Arch        string `json:"arch"`
	OS          string `json:"os"`
	PointerSize int64  `json:"pointer_size"`
}

type function struct {
	Address  string  `json:"address"`
	Name     string  `json:"name"`
	Params   []param `json:"params"`
	Return   int     `json:"return"`
	Variadic bool    `json:"variadic"`
	Locals   []local `json:"locals,omitempty"`
}

type local struct {
	Name   string `json:"name"`
	Offset int64  `json:"offset"` // from the stack pointer on entry
	Type   int    `json:"type"`
}

type global struct {
	Address string `json:"address"`
	Name    string `json:"name"`
	Type    int    `json:"type"`
}

type param struct {
	Name string `json:"name"`
	Type int    `json:"type"`
}

type ctype struct {
	ID     int     `json:"id"`
	Kind   string  `json:"kind"`
	Name   string  `json:"name,omitempty"`
	Size   int64   `json:"size"`
	Signed *bool   `json:"signed,omitempty"`
	To     int     `json:"to"`
	Const  bool    `json:"const,omitempty"`
	Of     int     `json:"of"`
	Count  int64   `json:"count,omitempty"`
	Fields []field `json:"fields,omitempty"`
}

type field struct {
	Offset int64  `json:"offset"`
	Name   string `json:"name"`
	Type   int    `json:"type"`
}

// maxDepth stops walks over cyclic or absurdly nested types.
const maxDepth = 8

var missing = &ctype{ID: -1, Kind: "missing"}

func (f function) address() uint64 { return parseAddress(f.Address) }

func parseAddress(text string) uint64 {
	address, _ := strconv.ParseUint(text, 0, 64)
	return address
}

// resolve follows typedefs. A dangling id is the missing type.
func (r *result) resolve(id int) *ctype {
	for range maxDepth {
		if id < 0 || id >= len(r.Types) {
			break
		}
		if r.Types[id].Kind != "typedef" {
			return &r.Types[id]
		}
		id = r.Types[id].To
	}
	return missing
}

// pointee is what a pointer refers to. A pointer to an array refers to its element.
func (r *result) pointee(t *ctype) *ctype {
	if t.Kind != "pointer" {
		return missing
	}
	to := r.resolve(t.To)
	for depth := 0; to.Kind == "array" && depth < maxDepth; depth++ {
		to = r.resolve(to.Of)
	}
	return to
}

func (t *ctype) isRecord() bool { return t.Kind == "struct" || t.Kind == "union" }
func (t *ctype) isSigned() bool { return t.Signed == nil || *t.Signed }

// class groups the integer kinds together.
func (t *ctype) class() string {
	switch t.Kind {
	case "int", "char", "bool", "enum":
		return "integer"
	}
	return t.Kind
}

// spell names a type for a person.
func (r *result) spell(t *ctype) string {
	stars := 0
	for ; t.Kind == "pointer" && stars < maxDepth; stars++ {
		t = r.pointee(t)
	}
	name := t.Kind
	switch {
	case t.isRecord():
		name += " " + t.Name
	case t.Kind == "int" && !t.isSigned():
		name = fmt.Sprint("uint", t.Size*8)
	case t.Kind == "int" || t.Kind == "float" || t.Kind == "unknown":
		name = fmt.Sprint(name, t.Size*8)
	}
	return name + strings.Repeat("*", stars)
}
