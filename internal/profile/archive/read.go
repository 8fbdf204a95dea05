package archive

import (
	"encoding/binary"
	"sort"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
)

// Archive decodes declarations on demand. It is not safe for concurrent use.
type Archive struct {
	data           string
	types, entries int
	decoded        map[int64]*ctype.Type
	overrides      map[string]*ctype.Type
}

// Open reads the result of Write. Overrides, by C name, stand in for the archive's own types
// of the same shape, so that a struct that both declare stays one struct.
func Open(data string, overrides map[string]*ctype.Type) *Archive {
	a := &Archive{data: data, decoded: map[int64]*ctype.Type{}, overrides: overrides}
	a.types, a.entries = a.word(0), a.word(1)
	return a
}

func (a *Archive) word(i int) int {
	return int(binary.LittleEndian.Uint32([]byte(a.data[4*i : 4*i+4])))
}

type cursor struct{ rest string }

func (a *Archive) record(i int) *cursor { return &cursor{a.data[a.word(2+i):]} }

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

func (a *Archive) find(key string) (int, bool) {
	return sort.Find(a.entries, func(i int) int { return strings.Compare(key, a.record(a.types+i).string()) })
}

// entry returns the type of an entry and the rest of its record, or nil.
func (a *Archive) entry(key string) (*ctype.Type, *cursor) {
	i, found := a.find(key)
	if !found {
		return nil, nil
	}
	c := a.record(a.types + i)
	c.string()
	return a.decode(c.int()), c
}

// Function returns the function of that name, or nil.
func (a *Archive) Function(name string) *ctype.Function {
	t, c := a.entry(functionKey + name)
	if t == nil {
		return nil
	}
	return &ctype.Function{Name: name, Type: t, NoReturn: c.int() != 0, Convention: c.string()}
}

// HasFunction reports whether there is a function of that name. Unlike Function, it decodes no type.
func (a *Archive) HasFunction(name string) bool {
	_, found := a.find(functionKey + name)
	return found
}

// Global returns the variable of that name, or nil.
func (a *Archive) Global(name string) *ctype.Global {
	t, c := a.entry(globalKey + name)
	if t == nil {
		return nil
	}
	return &ctype.Global{Name: name, Type: t, Const: c.int() != 0}
}

// Type returns the type that C spells as name, or nil.
func (a *Archive) Type(name string) *ctype.Type {
	t, _ := a.entry(typeKey + name)
	return t
}

// standsFor reports whether a user's type is the archive's t, which has so many fields.
// A record that the user leaves opaque is not the one that the archive defines.
func standsFor(override, t *ctype.Type, fields int) bool {
	isOpaqueTypedef := override.Kind == ctype.Typedef && override.Size == 0
	return t.Size == 0 || isOpaqueTypedef || override.Size == t.Size && len(override.Fields) == fields
}

func (a *Archive) decode(id int64) *ctype.Type {
	if id == 0 || a.decoded[id] != nil {
		return a.decoded[id]
	}
	c := a.record(int(id - 1))
	t := &ctype.Type{Name: c.string(), Kind: ctype.Kind(c.int()), Size: c.int()}
	fields := c.int()
	if o := a.overrides[link.Name(t)]; o != nil && standsFor(o, t, int(fields)) {
		a.decoded[id] = o
		return o
	}
	a.decoded[id] = t
	t.Sign, t.Const, t.Variadic, t.Count, t.Align = ctype.Sign(c.int()), c.int() != 0, c.int() != 0, c.int(), c.int()
	t.Spelling, t.Convention, t.Elem = c.string(), c.string(), a.decode(c.int())
	for range fields {
		t.Fields = append(t.Fields, ctype.Field{Name: c.string(), Offset: c.int(),
			BitOffset: int(c.int()), BitSize: int(c.int()), Type: a.decode(c.int())})
	}
	for range c.int() {
		t.Params = append(t.Params, ctype.Param{Name: c.string(), Type: a.decode(c.int())})
	}
	for range c.int() {
		t.Enumerators = append(t.Enumerators, ctype.Enumerator{Name: c.string(), Value: c.int()})
	}
	return t
}
