package archive

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Archive is the result of Write.
type Archive string

func (a Archive) word(i int) int { return int(binary.LittleEndian.Uint32([]byte(a[4*i : 4*i+4]))) }

func (a Archive) types() int   { return a.word(0) }
func (a Archive) entries() int { return a.word(1) }

type cursor struct{ rest string }

func (a Archive) record(i int) *cursor { return &cursor{string(a[a.word(2+i):])} }

func (c *cursor) int() int64 {
	v, n := binary.Varint([]byte(c.rest[:min(len(c.rest), binary.MaxVarintLen64)]))
	c.rest = c.rest[n:]
	return v
}

func (c *cursor) string() string {
	n := c.int()
	s := c.rest[:n]
	c.rest = c.rest[n:]
	return s
}

// entry returns the id of an entry's type and the rest of its record. The id is 0 if there is no such entry.
func (a Archive) entry(key string) (id int64, rest *cursor) {
	i, found := sort.Find(a.entries(), func(i int) int { return strings.Compare(key, a.record(a.types()+i).string()) })
	if !found {
		return 0, nil
	}
	rest = a.record(a.types() + i)
	rest.string()
	return rest.int(), rest
}

func (a Archive) has(key string) bool {
	id, _ := a.entry(key)
	return id != 0
}

// Declares reports whether there is a function or a variable of that name.
func (a Archive) Declares(name string) bool { return a.has(functionKey+name) || a.has(globalKey+name) }

// GUIDName is the name of the variable whose type is the interface that a GUID identifies. No symbol has such a name.
func GUIDName(guid []byte) string { return "{" + hex.EncodeToString(guid) + "}" }

// Functions lists the names of the functions, sorted.
func (a Archive) Functions() []string { return a.names(functionKey) }

// Globals lists the names of the variables, sorted.
func (a Archive) Globals() []string {
	return slices.DeleteFunc(a.names(globalKey), func(name string) bool { return name[0] == '{' })
}

// Types lists the names of the types as C spells them, sorted.
func (a Archive) Types() []string { return a.names(typeKey) }

func (a Archive) names(kind string) (names []string) {
	for i := range a.entries() {
		if name, ok := strings.CutPrefix(a.record(a.types()+i).string(), kind); ok {
			names = append(names, name)
		}
	}
	return names
}

// head is the part of a type's record that comes before its members.
type head struct {
	ctype.Type
	elem   int64
	fields int
	rest   *cursor
}

func (a Archive) head(id int64) head {
	c := a.record(int(id - 1))
	h := head{Type: ctype.Type{Name: c.string(), Kind: ctype.Kind(c.int()), Size: c.int()}, fields: int(c.int()), rest: c}
	h.Sign, h.Const, h.Variadic, h.Count, h.Align = ctype.Sign(c.int()), c.int() != 0, c.int() != 0, c.int(), c.int()
	h.Spelling, h.Convention, h.elem = c.string(), c.string(), c.int()
	return h
}
