// Package json reads and writes Retyper's own JSON format, which docs/json.md describes.
//
// Fields may be added to the format but never renamed or re-purposed.
//
// Callers use Read and Write; the structs that mirror the file are private.
package json

import (
	"fmt"
	"strconv"
	"strings"
)

// The values of the format and version fields.
const (
	Format  = "retyper-types"
	Version = 1
)

// document is the format as Read decodes it.
type document struct {
	Format    string     `json:"format"`
	Version   int        `json:"version"`
	Target    target     `json:"target"`
	Functions []function `json:"functions"`
	Imports   []function `json:"imports"`
	Globals   []global   `json:"globals"`
	Types     []node     `json:"types"`
	Warnings  []warning  `json:"warnings"`
}

type target struct {
	Arch        string `json:"arch"`
	OS          string `json:"os"`
	PointerSize int    `json:"pointer_size"`
	BigEndian   bool   `json:"big_endian"`
}

type function struct {
	Address        *address `json:"address"`
	Name           string   `json:"name"`
	Demangled      string   `json:"demangled"`
	Size           uint64   `json:"size"`
	Thumb          bool     `json:"thumb"`
	Convention     string   `json:"convention"`
	Params         []param  `json:"params"`
	ReturnLocation string   `json:"return_location"`
	Return         *int     `json:"return"`
	Variadic       bool     `json:"variadic"`
	NoReturn       bool     `json:"noreturn"`
	Locals         []local  `json:"locals"`
	Calls          []string `json:"calls"`

	Library          string `json:"library"`
	Origin           string `json:"origin"`
	TableKey         string `json:"table_key"`
	ReturnConfidence string `json:"return_confidence"`
	suggestion
}

// suggestion is the members that anything with a name may have.
type suggestion struct {
	SuggestedName string `json:"suggested_name"`
	NameEvidence  struct {
		Kind    string  `json:"kind"`
		Text    string  `json:"text"`
		Address address `json:"address"`
	} `json:"name_evidence"`
}

type param struct {
	Name       string `json:"name"`
	Location   string `json:"location"`
	Type       *int   `json:"type"`
	Confidence string `json:"confidence"`
	suggestion
}

type local struct {
	Name   string `json:"name"`
	Offset int64  `json:"offset"`
	Type   *int   `json:"type"`
	suggestion
}

type global struct {
	Address     *address `json:"address"`
	Name        string   `json:"name"`
	Type        *int     `json:"type"`
	Const       bool     `json:"const"`
	ThreadLocal bool     `json:"thread_local"`
	Confidence  string   `json:"confidence"`
	suggestion
}

type warning struct {
	Address address `json:"address"`
	Message string  `json:"message"`
}

// node is one entry of the type table. Pointers tell an absent field from a zero.
type node struct {
	ID          *int         `json:"id"`
	Kind        string       `json:"kind"`
	Name        *string      `json:"name"`
	Size        *int64       `json:"size"`
	Signed      *bool        `json:"signed"`
	To          *int         `json:"to"`
	Const       bool         `json:"const"`
	Of          *int         `json:"of"`
	Count       *int64       `json:"count"`
	Params      []int        `json:"params"`
	ParamNames  []string     `json:"param_names"`
	Return      *int         `json:"return"`
	Variadic    *bool        `json:"variadic"`
	Convention  string       `json:"convention"`
	Tags        []string     `json:"tags"`
	Fields      []field      `json:"fields"`
	Enumerators []enumerator `json:"enumerators"`
	suggestion
}

type field struct {
	Offset     int64      `json:"offset"`
	Name       string     `json:"name"`
	Type       *int       `json:"type"`
	BitOffset  int        `json:"bit_offset"`
	BitSize    int        `json:"bit_size"`
	Confidence string     `json:"confidence"`
	Volatile   bool       `json:"volatile"`
	SelectedBy *selection `json:"selected_by"`
	suggestion
}

type selection struct {
	Tag    int64   `json:"tag_offset"`
	Values []int64 `json:"values"`
}

type enumerator struct {
	Name  string `json:"name"`
	Value int64  `json:"value"`
}

// address is a hex string in JSON, whose numbers lose bits in many readers.
type address uint64

func (a *address) UnmarshalText(text []byte) error {
	digits, prefixed := strings.CutPrefix(strings.ToLower(string(text)), "0x")
	value, err := strconv.ParseUint(digits, 16, 64)
	if !prefixed || err != nil {
		return fmt.Errorf("address %.40q is not a hex number such as \"0x401000\"", text)
	}
	*a = address(value)
	return nil
}
