package gtirb

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

// AuxData is an encoded table and the name of its type, such as mapping<UUID,string>.
//
// Decoded, an unsigned integer or an Addr is a uint64, and a signed one an int64. A bool, float,
// double, string, UUID, Offset or variant is a bool, float32, float64, string, UUID, Offset or
// Variant. A tuple, sequence or set is a List. A mapping is a List of Lists {key, value}, in the
// file's order.
type AuxData struct {
	Type string
	Data []byte
}

// List is the members of a tuple or a container.
type List = []any

// Offset is a place within a block or an interval.
type Offset struct {
	Element      UUID
	Displacement uint64
}

// Variant is one of several alternatives.
type Variant struct {
	Index uint64
	Value any
}

const maxSchemaDepth = 32

// schema is a parsed type name. A mapping or a set becomes a sequence.
type schema struct {
	name    string
	members []*schema
}

var widths = map[string]int{
	"uint8_t": 1, "uint16_t": 2, "uint32_t": 4, "uint64_t": 8, "Addr": 8,
	"int8_t": 1, "int16_t": 2, "int32_t": 4, "int64_t": 8,
	"bool": 1, "float": 4, "double": 8, "string": 8, "UUID": 16, "Offset": 24,
}

func parseSchema(text string) (*schema, error) {
	s, rest, err := parseTypeName(text, 0)
	if err == nil && rest != "" {
		err = fmt.Errorf("%.40q follows the type name", rest)
	}
	return s, err
}

func parseTypeName(text string, depth int) (s *schema, rest string, err error) {
	if depth > maxSchemaDepth {
		return nil, "", fmt.Errorf("the type name exceeds the limit of %d levels", maxSchemaDepth)
	}
	end := strings.IndexAny(text, "<,>")
	if end < 0 {
		end = len(text)
	}
	s, rest = &schema{name: text[:end]}, text[end:]
	if widths[s.name] != 0 {
		return s, rest, nil
	}
	for separator := "<"; strings.HasPrefix(rest, separator); separator = "," {
		var member *schema
		if member, rest, err = parseTypeName(rest[1:], depth+1); err != nil {
			return nil, "", err
		}
		s.members = append(s.members, member)
	}
	rest, closed := strings.CutPrefix(rest, ">")
	switch n := len(s.members); {
	case !closed:
	case s.name == "mapping" && n == 2:
		return &schema{"sequence", []*schema{{"tuple", s.members}}}, rest, nil
	case (s.name == "set" || s.name == "sequence") && n == 1:
		return &schema{"sequence", s.members}, rest, nil
	case (s.name == "tuple" || s.name == "variant") && n > 0:
		return s, rest, nil
	}
	return nil, "", fmt.Errorf("the type name has an unknown or malformed part %.40q", s.name)
}

// Decode returns the value of a table.
func (a AuxData) Decode() (any, error) {
	s, err := parseSchema(a.Type)
	if err != nil {
		return nil, err
	}
	d := &decoder{data: a.Data}
	value := d.value(s)
	if d.err == nil && len(d.data) > 0 {
		d.err = fmt.Errorf("%d bytes follow the value", len(d.data))
	}
	if d.err != nil {
		return nil, d.err
	}
	return value, nil
}

type decoder struct {
	data []byte
	err  error
}

var errShort = errors.New("the data ends within a value")

func (d *decoder) take(n uint64) (part []byte) {
	if n > uint64(len(d.data)) {
		d.err = errShort
		return nil
	}
	part, d.data = d.data[:n], d.data[n:]
	return part
}

func (d *decoder) uint(width int) uint64 {
	var word [8]byte
	copy(word[:], d.take(uint64(width)))
	return binary.LittleEndian.Uint64(word[:])
}

func (d *decoder) uuid() (id UUID) {
	copy(id[:], d.take(uint64(len(id))))
	return id
}

func (d *decoder) value(s *schema) any {
	switch s.name {
	case "tuple":
		list := make(List, len(s.members))
		for i, member := range s.members {
			list[i] = d.value(member)
		}
		return list
	case "sequence": // the count is not trusted; each item takes at least a byte
		list := List{}
		for n := d.uint(8); n > 0 && d.err == nil; n-- {
			list = append(list, d.value(s.members[0]))
		}
		return list
	case "variant":
		index := d.uint(8)
		if index >= uint64(len(s.members)) {
			d.err = fmt.Errorf("a variant has no alternative %d", index)
			return nil
		}
		return Variant{index, d.value(s.members[index])}
	case "string":
		return string(d.take(d.uint(8)))
	case "UUID":
		return d.uuid()
	case "Offset":
		return Offset{d.uuid(), d.uint(8)}
	case "float":
		return math.Float32frombits(uint32(d.uint(4)))
	case "double":
		return math.Float64frombits(d.uint(8))
	case "bool":
		n := d.uint(1)
		if n > 1 {
			d.err = fmt.Errorf("a bool is %d", n)
		}
		return n == 1
	}
	width := widths[s.name]
	if spare := 64 - 8*width; s.name[0] == 'i' {
		return int64(d.uint(width)<<spare) >> spare
	}
	return d.uint(width)
}

// Encode is the inverse of Decode. A value that does not have the type is a bug, and panics.
func Encode(typeName string, value any) AuxData {
	s, err := parseSchema(typeName)
	if err != nil {
		panic(err)
	}
	return AuxData{typeName, s.append(nil, value)}
}

func appendUint(out []byte, n uint64, width int) []byte {
	return binary.LittleEndian.AppendUint64(out, n)[:len(out)+width]
}

func (s *schema) append(out []byte, value any) []byte {
	switch s.name {
	case "tuple":
		for i, member := range s.members {
			out = member.append(out, value.(List)[i])
		}
		return out
	case "sequence":
		out = appendUint(out, uint64(len(value.(List))), 8)
		for _, item := range value.(List) {
			out = s.members[0].append(out, item)
		}
		return out
	case "variant":
		v := value.(Variant)
		return s.members[v.Index].append(appendUint(out, v.Index, 8), v.Value)
	case "string":
		return append(appendUint(out, uint64(len(value.(string))), 8), value.(string)...)
	case "UUID":
		id := value.(UUID)
		return append(out, id[:]...)
	case "Offset":
		o := value.(Offset)
		return appendUint(append(out, o.Element[:]...), o.Displacement, 8)
	case "float":
		return appendUint(out, uint64(math.Float32bits(value.(float32))), 4)
	case "double":
		return appendUint(out, math.Float64bits(value.(float64)), 8)
	case "bool":
		if value.(bool) {
			return append(out, 1)
		}
		return append(out, 0)
	}
	if s.name[0] == 'i' {
		return appendUint(out, uint64(value.(int64)), widths[s.name])
	}
	return appendUint(out, value.(uint64), widths[s.name])
}
