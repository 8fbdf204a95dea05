package cname

import (
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// findHolders maps each tagged union to the struct that holds it and its tag.
func findHolders(types []*ctype.Type) map[*ctype.Type]*ctype.Type {
	holders := map[*ctype.Type]*ctype.Type{}
	for _, t := range types {
		for _, f := range t.Fields {
			if t.Kind == ctype.Struct && f.Type != nil && f.Type.Kind == ctype.Union && holders[f.Type] == nil {
				holders[f.Type] = t
			}
		}
	}
	return holders
}

// Selection spells which values of its tag select member i of a union, as a comment such as
// "/* when kind_0 is 3 or 19 */". It returns "" if that is not known.
func (n *Names) Selection(union *ctype.Type, i int) string {
	s := union.Fields[i].Selected
	if s == nil || len(s.Values) == 0 {
		return ""
	}
	tag, tagType := "the tag at offset "+strconv.FormatInt(s.Tag, 10), void
	if holder := n.holders[union]; holder != nil {
		if j := slices.IndexFunc(holder.Fields, func(f ctype.Field) bool { return f.Offset == s.Tag }); j >= 0 {
			tag, tagType = n.Field(holder, j), n.Underlying(holder.Fields[j].Type)
		}
	}
	values := make([]string, len(s.Values))
	for k, value := range s.Values {
		values[k] = strconv.FormatInt(value, 10)
		if j := slices.IndexFunc(tagType.Enumerators, func(e ctype.Enumerator) bool { return e.Value == value }); j >= 0 {
			values[k] = n.Enumerator(tagType, j)
		}
	}
	text := values[len(values)-1]
	if len(values) > 1 {
		text = strings.Join(values[:len(values)-1], ", ") + " or " + text
	}
	return "/* " + Comment("when "+tag+" is "+text) + " */"
}
