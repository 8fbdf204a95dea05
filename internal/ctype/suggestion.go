package ctype

import "strings"

// Suggestion is a name that evidence suggests for something that the input leaves unnamed.
// It stands beside the plain name, such as sub_1190 or field_18, and never replaces it.
type Suggestion struct {
	Name string // a C identifier, unique in its scope, once the name stage has run

	Evidence string // the kind of evidence, such as "assertion"; docs/names.md lists them
	Text     string // the string or symbol that the name comes from: any bytes; may be empty
	Address  uint64 // where the evidence is; 0 if it is in no one place
}

// Or returns the suggested name, or plain if s is nil.
func (s *Suggestion) Or(plain string) string {
	if s == nil {
		return plain
	}
	return s.Name
}

// placeholderPrefixes are followed by an address, an offset or a serial number.
var placeholderPrefixes = [...]string{"field_", "sub_", "data_", "struct_", "union_", "enum_", "local_", "arg_", "tls_", "kept_"}

// IsPlaceholder reports whether a name is one that Retyper makes up, such as a1, sub_1190 or
// field_18. Only a thing with such a name can have a suggestion, or a parameter whose name is a callee's.
func IsPlaceholder(name string) bool {
	if number, ok := strings.CutPrefix(name, "a"); ok && number != "" && strings.Trim(number, "0123456789") == "" {
		return true
	}
	for _, prefix := range placeholderPrefixes {
		if number, ok := strings.CutPrefix(name, prefix); ok {
			return number != "" && strings.Trim(number, "0123456789abcdef_") == ""
		}
	}
	return false
}

// Selection says when a member of a tagged union is the one in use.
type Selection struct {
	Tag    int64   // the offset of the tag in the struct that holds the union
	Values []int64 // of the tag, in ascending order
}
