package saturate

import (
	"flag"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
)

var seeds = flag.Uint64("seeds", 300, "how many random constraint sets to check")

// A term of the naive closure is a variable's letter, then one letter for each label.
var letters = map[rune]constraint.Label{'L': {Kind: constraint.Load}, 'S': {Kind: constraint.Store},
	'F': {Kind: constraint.Field, Size: 4}, 'I': {Kind: constraint.In}}

// closure applies the rules of figure 3 to terms of a bounded length.
type closure struct {
	longest int
	exists  map[string]bool
	above   map[string][]string
	below   map[string][]string
	known   map[[2]string]bool
}

func (c *closure) variable(term string) {
	if len(term) > c.longest || c.exists[term] {
		return
	}
	c.exists[term] = true
	parent, label := term[:len(term)-1], term[len(term)-1:]
	if parent == "" {
		return
	}
	c.variable(parent) // T-Prefix
	for _, super := range c.above[parent] {
		c.field(parent, super, label)
	}
	for _, sub := range c.below[parent] {
		c.field(sub, parent, label)
	}
	if c.exists[parent+"L"] && c.exists[parent+"S"] {
		c.subtype(parent+"S", parent+"L") // S-Pointer
	}
}

// field is T-Inherit and S-Field.
func (c *closure) field(sub, super, label string) {
	if label == "S" || label == "I" {
		sub, super = super, sub
	}
	c.subtype(sub+label, super+label)
}

func (c *closure) subtype(sub, super string) {
	if max(len(sub), len(super)) > c.longest || c.known[[2]string{sub, super}] {
		return
	}
	c.known[[2]string{sub, super}] = true
	c.above[sub], c.below[super] = append(c.above[sub], super), append(c.below[super], sub)
	c.variable(sub)   // T-Left
	c.variable(super) // T-Right
	for _, l := range "LSFI" {
		if label := string(l); c.exists[sub+label] || c.exists[super+label] {
			c.field(sub, super, label)
		}
	}
}

// supertypes is S-Refl and S-Trans.
func (c *closure) supertypes(term string, found map[string]bool) map[string]bool {
	if c.exists[term] && !found[term] {
		found[term] = true
		for _, super := range c.above[term] {
			c.supertypes(super, found)
		}
	}
	return found
}

func closeOver(axioms [][2]string, longest int) *closure {
	c := &closure{longest, map[string]bool{}, map[string][]string{}, map[string][]string{}, map[[2]string]bool{}}
	for _, ax := range axioms {
		c.subtype(ax[0], ax[1])
	}
	return c
}

func labelsOf(term string) (labels []constraint.Label) {
	for _, l := range term[1:] {
		labels = append(labels, letters[l])
	}
	return labels
}

// TestAgainstClosure asks every short question of random sets. The closure is always right when
// it finds a proof, and gets longer terms to work with when it finds none and saturation does.
// A few proofs need more terms than it can afford.
func TestAgainstClosure(t *testing.T) {
	const variables, shortest, affordable = "abcdef", 5, 10_000
	entailed, unconfirmed := 0, 0
sets:
	for seed := range *seeds {
		r := rand.New(rand.NewPCG(seed, 2))
		alphabet := []string{"LS", "LSF", "LSI", "LSFI"}[seed%4]
		term := func() string {
			text := string(variables[r.IntN(len(variables))])
			for len(text) < 4 && r.IntN(5) < 2 {
				text += string(alphabet[r.IntN(len(alphabet))])
			}
			return text
		}
		var axioms [][2]string
		var b constraint.Builder
		b.Start(&constraint.Procedure{})
		bases := map[byte]constraint.TermID{}
		var terms []string
		build := func(term string) constraint.TermID {
			if _, ok := bases[term[0]]; !ok {
				bases[term[0]], terms = b.Fresh(constraint.Var{}), append(terms, term[:1])
			}
			return b.Derive(bases[term[0]], labelsOf(term)...)
		}
		for range 3 + r.IntN(5) {
			ax := [2]string{term(), term()}
			axioms = append(axioms, ax)
			b.Constraints = append(b.Constraints, constraint.Constraint{Left: build(ax[0]), Right: build(ax[1])})
		}
		a, err := New(t.Context(), &constraint.Program{Procedures: []*constraint.Procedure{b.Procedure}}, 0)
		if err != nil {
			t.Fatal(err)
		}
		for i := 0; len(terms[i]) < 3; i++ {
			for _, l := range strings.Split(alphabet, "") {
				terms = append(terms, terms[i]+l)
			}
		}
		path := func(term string) Path { return Path{bases[term[0]], labelsOf(term)} }
		c := closeOver(axioms, shortest)
		for range 8 {
			left := terms[r.IntN(len(terms))]
			supertypes := c.supertypes(left, map[string]bool{})
			for _, right := range terms {
				holds, exists := a.Entails(path(left), path(right)), a.Exists(path(right))
				for (holds && !supertypes[right] || exists && !c.exists[right]) && c.longest < 4*shortest {
					if len(c.exists) > affordable {
						unconfirmed++
						continue sets
					}
					c = closeOver(axioms, c.longest+1)
					supertypes = c.supertypes(left, map[string]bool{})
				}
				if holds != supertypes[right] || exists != c.exists[right] {
					t.Fatalf("seed %d: %v: saturation says %s ⊑ %s is %v, VAR %[4]s is %[6]v", seed, axioms, left, right, holds, exists)
				}
				if holds && left != right {
					entailed++
				}
			}
		}
	}
	t.Logf("%d proofs confirmed; %d sets left unfinished", entailed, unconfirmed)
	if entailed < int(*seeds) || unconfirmed > int(*seeds)/100 {
		t.Error("the closure confirmed too little")
	}
}
