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
	odd := func(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }
	s := scanner{line: name}
	if s.name() != name || s.err != nil || strings.ContainsFunc(name, odd) {
		return strconv.Quote(name)
	}
	return name
}
