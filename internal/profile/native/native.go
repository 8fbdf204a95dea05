// Package native reads and writes Retyper's own JSON format, which docs/json.md describes.
//
// Fields may be added to the format but never renamed or re-purposed.
package native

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
}

type function struct {
	Address    *address `json:"address,omitempty"`
	Name       string   `json:"name"`
	Demangled  string   `json:"demangled,omitempty"`
	Size       uint64   `json:"size,omitempty"`
	Thumb      bool     `json:"thumb,omitempty"`
	Convention string   `json:"convention,omitempty"`
	Params     []param  `json:"params"`
	Return     *int     `json:"return"`
	Variadic   bool     `json:"variadic"`
	NoReturn   bool     `json:"noreturn"`
	Locals     []local  `json:"locals,omitempty"`
	Calls      []string `json:"calls,omitempty"`
}

type param struct {
	Name     string `json:"name"`
	Location string `json:"location,omitempty"`
	Type     *int   `json:"type"`
}

type local struct {
	Name   string `json:"name"`
	Offset int64  `json:"offset"`
	Type   *int   `json:"type"`
}

type global struct {
	Address *address `json:"address,omitempty"`
	Name    string   `json:"name"`
	Type    *int     `json:"type"`
	Const   bool     `json:"const,omitempty"`
}

type warning struct {
	Address address `json:"address,omitempty"`
	Message string  `json:"message"`
}

// node is one entry of the type table. Pointers tell an absent field from a zero.
type node struct {
	ID          *int         `json:"id"`
	Kind        string       `json:"kind"`
	Name        *string      `json:"name,omitempty"`
	Size        *int64       `json:"size,omitempty"`
	Signed      *bool        `json:"signed,omitempty"`
	To          *int         `json:"to,omitempty"`
	Const       bool         `json:"const,omitempty"`
	Of          *int         `json:"of,omitempty"`
	Count       *int64       `json:"count,omitempty"`
	Params      []int        `json:"params,omitzero"`
	ParamNames  []string     `json:"param_names,omitempty"`
	Return      *int         `json:"return,omitempty"`
	Variadic    *bool        `json:"variadic,omitempty"`
	Convention  string       `json:"convention,omitempty"`
	Tags        []string     `json:"tags,omitempty"`
	Fields      []field      `json:"fields,omitzero"`
	Enumerators []enumerator `json:"enumerators,omitempty"`
}

type field struct {
	Offset    int64  `json:"offset"`
	Name      string `json:"name"`
	Type      *int   `json:"type"`
	BitOffset int    `json:"bit_offset,omitempty"`
	BitSize   int    `json:"bit_size,omitempty"`
}

type enumerator struct {
	Name  string `json:"name"`
	Value int64  `json:"value"`
}

// address is a hex string in JSON, whose numbers lose bits in many readers.
type address uint64

func (a address) MarshalText() ([]byte, error) {
	return strconv.AppendUint(append(make([]byte, 0, 18), "0x"...), uint64(a), 16), nil
}

func (a *address) UnmarshalText(text []byte) error {
	digits, prefixed := strings.CutPrefix(strings.ToLower(string(text)), "0x")
	value, err := strconv.ParseUint(digits, 16, 64)
	if !prefixed || err != nil {
		return fmt.Errorf("address %.40q is not a hex number such as \"0x401000\"", text)
	}
	*a = address(value)
	return nil
}
