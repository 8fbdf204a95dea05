package gather

import (
	"strings"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// spelledType returns the name in a string such as "struct conn" or "sizeof(Conn)", or else "".
func spelledType(text string) string {
	name, isSize := strings.CutPrefix(strings.Replace(text, "sizeof (", "sizeof(", 1), "sizeof(")
	name, isStruct := strings.CutPrefix(strings.TrimSuffix(name, ")"), "struct ")
	if (isSize || isStruct) && words.IsIdentifier(name) {
		return name
	}
	return ""
}

// sizeBeside returns the constant that a call passes next to a string, if it can be the size of a struct, or else 0.
func (f *function) sizeBeside(c *flow.Call, argument int) int64 {
	const smallest, largest = 8, 1 << 16
	for _, i := range [...]int{argument - 1, argument + 1} {
		if i < 0 || i >= len(c.Passed) {
			continue
		}
		if k, ok := f.Constant(c.Passed[i].Value); ok && k >= smallest && k <= largest && k%4 == 0 && !f.p.IsAbsolute(k) {
			return k
		}
	}
	return 0
}

// readTypeName names the struct that a call allocates or checks. It reports whether the string is such a name.
//
//	conn = talloc_named(parent, sizeof(struct conn), "struct conn");
func (f *function) readTypeName(s *site) bool {
	name := spelledType(s.text)
	if name == "" && s.position.holdsTypes && words.IsIdentifier(s.text) {
		name = s.text
	}
	if name != "" && s.from == unknownBlock {
		at := f.addressOf(s.call.Node)
		f.add(clue.Clue{Subject: clue.Subject{Is: clue.Returned, Address: at}, Kind: clue.TypeName, Name: name, Text: s.text, Address: at})
	}
	return name != ""
}
