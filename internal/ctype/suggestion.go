package ctype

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
