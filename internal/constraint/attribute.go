package constraint

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/retyper/retyper/internal/ctype"
)

// attribute ties key=value, or a bare key for a flag, to a field of the model. The reader and
// the writer share the lists below. A field with its zero value is not written.
type attribute struct {
	key   string
	field any // *bool, *string, *uint64 (an address), *int, *int32 or *int64
}

func targetAttributes(t *ctype.Target, packs *string) []attribute {
	return []attribute{{"arch", &t.Arch}, {"os", &t.OS}, {"pointer", &t.PointerSize}, {"bigendian", &t.BigEndian}, {"packs", packs}}
}

func (g *Global) attributes() []attribute {
	return []attribute{{"at", &g.Address}, {"size", &g.Size}, {"filled", &g.Filled}, {"exact", &g.Exact},
		{"storage", &g.Storage}, {"readonly", &g.ReadOnly}, {"thread", &g.ThreadLocal}, {"device", &g.Device}}
}

func (p *Procedure) attributes() []attribute {
	return []attribute{{"at", &p.Address}, {"convention", &p.Convention}, {"declared", &p.Declared},
		{"fixed", &p.Fixed}, {"variadic", &p.Variadic}, {"noreturn", &p.NoReturn}, {"library", &p.Library}, {"symbol", &p.Symbol}}
}

func (f *Formal) attributes() []attribute {
	return []attribute{{"name", &f.Name}, {"location", &f.Location}, {"size", &f.Size}, {"type", &f.Type}}
}

func (v *Var) attributes() []attribute {
	list := []attribute{{"offset", &v.Ref}, {"size", &v.Size}, {"name", &v.Name}}
	if v.Kind != Frame && v.Kind != Slot {
		return list[1:]
	}
	return list
}

// attributes lists those of every constraint, after the two that only an Extent and an Array have.
func (c *Constraint) attributes() []attribute {
	return []attribute{{"size", &c.Offset}, {"stride", &c.Stride}, {"weak", &c.Weak}, {"at", &c.At}}
}

const extentAttributes = 2

func (c *Constraint) bitAttributes() []attribute {
	return append([]attribute{{"first", &c.Offset}, {"width", &c.Stride}}, c.attributes()[extentAttributes:]...)
}

// attributes reads the rest of a line.
func (s *scanner) attributes(list []attribute) {
words:
	for !s.done() {
		end := s.pos
		for end < len(s.line) && 'a' <= s.line[end] && s.line[end] <= 'z' {
			end++
		}
		word := s.line[s.pos:end]
		for _, a := range list {
			if a.key == word {
				s.pos += len(word)
				s.value(a)
				continue words
			}
		}
		var keys []string
		for _, a := range list {
			keys = append(keys, a.key)
		}
		s.expected("the end of the line or an attribute (" + strings.Join(keys, ", ") + ")")
	}
}

func (s *scanner) value(a attribute) {
	if flag, ok := a.field.(*bool); ok {
		*flag = true
		return
	}
	s.need("=")
	switch field := a.field.(type) {
	case *string:
		if strings.HasPrefix(s.rest(), `"`) {
			*field = s.name()
		} else {
			*field = s.word()
		}
	case *uint64:
		pos := s.pos
		address, err := strconv.ParseUint(s.word(), 0, 64)
		if err != nil {
			s.failAt(pos, "expected an address such as 0x1130")
		}
		*field = address
	case *int:
		*field = int(s.int32(0))
	case *int32:
		if a.key == "size" {
			*field = s.int32(0)
		} else {
			*field = s.int32(math.MinInt32)
		}
	case *int64:
		*field = s.integer(0, math.MaxInt64)
	}
}

// word reads up to the next space.
func (s *scanner) word() string {
	word := s.rest()
	for i, r := range word {
		if (r <= ' ' || r >= utf8.RuneSelf) && unicode.IsSpace(r) {
			word = word[:i]
			break
		}
	}
	s.pos += len(word)
	return word
}

func formatAttributes(list []attribute) string {
	var text []byte
	for _, a := range list {
		var number int64
		switch field := a.field.(type) {
		case *bool:
			if *field {
				text = fmt.Appendf(text, " %s", a.key)
			}
		case *string:
			if printable(*field) {
				text = fmt.Appendf(text, " %s=%s", a.key, *field)
			} else if *field != "" {
				text = fmt.Appendf(text, " %s=%q", a.key, *field)
			}
		case *uint64:
			if *field != 0 {
				text = fmt.Appendf(text, " %s=%#x", a.key, *field)
			}
		case *int:
			number = int64(*field)
		case *int32:
			number = int64(*field)
		case *int64:
			number = *field
		}
		if number != 0 {
			text = fmt.Appendf(text, " %s=%d", a.key, number)
		}
	}
	return string(text)
}
