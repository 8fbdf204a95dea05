package constraint

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ParseRelation reads one subtype constraint, such as "f.in_0.load.σ4@0 ⊑ int".
func ParseRelation(text string) (Relation, error) {
	s := scanner{line: text}
	r := Relation{Left: s.path().Path}
	s.operator()
	r.Right = s.path().Path
	s.end()
	if s.err != nil {
		return Relation{}, fmt.Errorf("column %d: %w", s.column(), s.err)
	}
	return r, nil
}

// Query asks whether constraints entail Left ⊑ Right, or VAR Left.
type Query struct {
	Relation
	Exists bool   // the question is VAR Left, and Right is the same as Left
	Scope  string // the procedure whose names these are; empty if not given
}

// ParseQuery reads "a.load ⊑ b" or "VAR a.load", either of which may end with "in SCOPE".
func ParseQuery(text string) (Query, error) {
	s := scanner{line: text}
	q := Query{Relation: Relation{Left: s.path().Path}}
	switch {
	case s.takeOperator():
		q.Right = s.path().Path
	case q.Left.Base == "VAR" && q.Left.Labels == nil:
		q.Left = s.path().Path
		q.Right, q.Exists = q.Left, true
	default:
		s.operator()
	}
	if s.next("in ") {
		q.Scope = s.name()
	}
	s.end()
	if s.err != nil {
		return Query{}, fmt.Errorf("column %d: %w", s.column(), s.err)
	}
	return q, nil
}

func (r Relation) String() string { return r.Left.String() + " ⊑ " + r.Right.String() }

func (p Path) String() string {
	text := spell(p.Base)
	for _, l := range p.Labels {
		text += "." + l.String()
	}
	return text
}

// spell writes a name so that the scanner reads it back, in quotes only if it needs them.
func spell(name string) string {
	if !printable(name) || bareLength(name) != len(name) || isBlank(name) {
		return strconv.Quote(name)
	}
	return name
}

// printable reports whether text is a word that a terminal shows as it is.
func printable(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return r == utf8.RuneError || r == ' ' || r == '"' || !unicode.IsPrint(r)
	})
}
