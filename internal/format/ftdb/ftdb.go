// Package ftdb reads and writes the function/type database: the JSON form of Samsung CAS's FTDB.
//
// It writes the fields of the original description together with today's, and reads either.
// Sizes and offsets are bits in the file, and bytes everywhere else.
//
// To read, Parse a Database and ask it for a Program. To write, call Write.
package ftdb

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// database is the part of a file that is both read and written. Target and the address and
// convention of a function are our additions; other readers ignore them.
type database[F, G any] struct {
	Target    string           `json:"target,omitempty"`
	Sources   []map[string]int `json:"sources"`
	Funcs     []F              `json:"funcs"`
	FuncDecls []F              `json:"funcdecls"`
	Globals   []G              `json:"globals"`
	Types     []*entry         `json:"types"`
}

type symbol struct {
	ID       int    `json:"id"`
	Name     string `json:"name"`
	Address  string `json:"address,omitempty"`
	File     int    `json:"fid"`
	Linkage  string `json:"linkage"`
	Location string `json:"location"`
	Hash     string `json:"hash"`
}

type function struct {
	symbol
	Types      []int    `json:"types"`
	ArgCount   int      `json:"nargs"`
	Variadic   flag     `json:"variadic"`
	Attributes []string `json:"attributes"`
	Convention string   `json:"convention,omitempty"`
	RefCount   int      `json:"refcount"`
	Files      []int    `json:"fids"`
	Calls      []int    `json:"calls"`
	DeclHash   string   `json:"declhash"`
	Locals     []local  `json:"locals"`
}

type local struct {
	ID       int    `json:"id"`
	Name     string `json:"name"`
	IsParam  flag   `json:"parm"`
	Type     int    `json:"type"`
	Static   flag   `json:"static"`
	Used     flag   `json:"used"`
	Location string `json:"location"`
}

type global struct {
	symbol
	Type    int `json:"type"`
	DefType int `json:"deftype"` // 0 declared, 1 tentative, 2 defined
}

// entry is a type with its qualifiers.
type entry struct {
	ID         int    `json:"id"`
	Class      string `json:"class"`
	Str        string `json:"str"`
	Name       string `json:"name,omitempty"`
	Size       int64  `json:"size"`
	Qualifiers string `json:"qualifiers"`
	Refs       []int  `json:"refs"`
	Hash       string `json:"hash"`
	File       int    `json:"fid"`
	RefCount   int    `json:"refcount"`

	Union         *flag             `json:"union,omitempty"`
	Decls         []int             `json:"decls,omitzero"`
	BitFields     map[int]int       `json:"bitfields,omitzero"`
	RefNames      []string          `json:"refnames,omitzero"`
	MemberOffsets []int64           `json:"memberoffsets,omitzero"`
	Values        []json.RawMessage `json:"values,omitzero"`
	Identifiers   []string          `json:"identifiers,omitzero"`
	Variadic      *flag             `json:"variadic,omitempty"`
}

// Names in refnames that are not those of fields.
const (
	marker          = "__!"
	unnamedBits     = "__!unnamed__"
	anonymousRecord = "__!anonrecord__"
	emptyRecord     = "__!emptyrecord__"
	gapPrefix       = "__gap_" // ours
)

// flag is a boolean, which files spell as a word or as a number.
type flag bool

func (f *flag) UnmarshalJSON(data []byte) error {
	switch string(data) {
	case "true", "1":
		*f = true
	case "false", "0", "null":
		*f = false
	default:
		return fmt.Errorf("%.40q is not a boolean", data)
	}
	return nil
}

const qualifierLetters = "crv" // in the order of ctype.Qualifiers' bits

func spellQualifiers(q ctype.Qualifiers) string {
	var letters string
	for i, letter := range qualifierLetters {
		if q&(1<<i) != 0 {
			letters += string(letter)
		}
	}
	return letters
}

func (e *entry) qualifiers() ctype.Qualifiers {
	var q ctype.Qualifiers
	for i, letter := range qualifierLetters {
		if strings.ContainsRune(e.Qualifiers, letter) {
			q |= 1 << i
		}
	}
	return q
}
