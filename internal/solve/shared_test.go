package solve

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/sketch"
)

// wideCallee reads or writes through the pointer in each of many fields, a few wrappers down.
func wideCallee(fields, wrappers int) string {
	var text strings.Builder
	text.WriteString("function f0\n")
	for i := range fields {
		fmt.Fprintf(&text, " f0.in_0.load.σ8@%d ⊑ p%d\n", 8*i, i)
		fmt.Fprintf(&text, [...]string{" p%d.load.σ4@0 ⊑ #X\n", " #A ⊑ p%d.store.σ4@0\n"}[i%2], i)
	}
	for i := range wrappers {
		fmt.Fprintf(&text, "function f%d\n call c f%d\n f%[1]d.in_0 ⊑ c.in_0\n f%[1]d.in_0.load.σ4@%[3]d ⊑ int\n", i+1, i, 8*(fields+i))
	}
	fmt.Fprintf(&text, "function main\n call c f%d\n s ⊑ c.in_0\n read ⊑ s.store.σ8@%d\n written ⊑ s.store.σ8@%d\n written.load.σ4@0 ⊑ v\n",
		wrappers, 8*(fields-2), 8*(fields-1))
	return text.String()
}

func TestLargeSchemesAreWhole(t *testing.T) {
	p, s := solveText(t, wideCallee(500, 300), Options{})
	for claim, want := range map[string]bool{
		"main: read ⊑ $read": true, "main: read ⊑ $written": false, "main: written ⊑ $written": true, "main: #A ⊑ v": true,
	} {
		if holds(t, p, s, claim) != want {
			t.Errorf("%s should be %v", claim, want)
		}
	}
	if len(s.Warnings) > 0 {
		t.Errorf("the warnings are %v", s.Warnings)
	}
	for i, c := range s.schemes[:len(s.schemes)-1] { // nothing calls main, so it has none
		if len(c.nodes) > 2 {
			t.Fatalf("a call of %s copies %d nodes, although nothing in it is polymorphic", p.Procedures[i].Name, len(c.nodes))
		}
	}
}

func TestSchemesDoNotGrowAlongAChain(t *testing.T) {
	const length = 40
	var text strings.Builder
	text.WriteString("function f0\n f0.in_0.load.σ4@8 ⊑ f0.out_0\n f0.in_0.load.σ4@8 ⊑ #A\n")
	for i := 1; i <= length; i++ {
		fmt.Fprintf(&text, "function f%d\n call c f%d\n f%[1]d.in_0.load.σ8@0 ⊑ c.in_0\n c.out_0 ⊑ f%[1]d.out_0\n f%[1]d.in_0.load.σ4@8 ⊑ f%[1]d.out_0\n", i, i-1)
	}
	_, s := solveText(t, text.String(), Options{})
	if middle, last := len(s.schemes[length/2].nodes), len(s.schemes[length-1].nodes); last != middle {
		t.Errorf("a scheme has %d nodes halfway along the chain, and %d at its end", middle, last)
	}
}

func TestSharedLabelsKeepTheirOffsets(t *testing.T) {
	p, s := solveText(t, `
		function set
		  #A ⊑ set.in_0.store.σ4@4
		function wrapper
		  call c set
		  wrapper.in_0+16 ⊑ c.in_0
		function main
		  call c wrapper
		  p+32 ⊑ c.in_0
		  p.load.σ4@52 ⊑ there
		  p.load.σ4@36 ⊑ elsewhere`, Options{})
	if !holds(t, p, s, "main: #A ⊑ there") || holds(t, p, s, "main: #A ⊑ elsewhere") {
		t.Error("the field is not at offset 32+16+4 alone")
	}
}

func TestPrintedSchemeShowsWhatIsShared(t *testing.T) {
	_, s := solveText(t, "function g\n g.in_0.load.σ4@8 ⊑ #X\nfunction f\n call c g\n f.in_0 ⊑ c.in_0", Options{})
	if _, lines := s.NewPrinter().Scheme(1, "f"); !slices.Contains(lines, "f.in_0.load.σ4@8 ⊑ #X") {
		t.Errorf("the scheme is %q", lines)
	}
}

func TestLabelMapsAgreeWithGoMaps(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 3))
	random := func() (*labelMap, map[key]ref) {
		want := map[key]ref{}
		for range r.IntN(12) {
			label := constraint.Label{Kind: constraint.Field, Size: 4 << r.IntN(2), Offset: int32(r.IntN(16)-4) * 4}
			want[keyOf(label)] = ref{&state{}, 0}
		}
		var arcs []stateArc
		for _, k := range slices.Sorted(maps.Keys(want)) {
			arcs = append(arcs, stateArc{k, want[k]})
		}
		return newLabelMap(arcs), want
	}
	for range 500 {
		a, want := random()
		b, theirs := random()
		maps.Copy(want, theirs)
		union := a.union(b, func(_, theirs ref) ref { return theirs })
		moved := union.seenFrom(8)
		for k, to := range want {
			if union.get(k) != to || moved.get(k.shift(-8)) != to {
				t.Fatalf("%v leads to the wrong state", k.label())
			}
		}
		if union.size != len(want) || len(union.appendTo(nil)) != len(want) || union.get(loadKey).state != nil {
			t.Fatalf("the union has %d labels, not %d", union.size, len(want))
		}
	}
}

func TestDroppingSchemesChangesNoSketch(t *testing.T) {
	text := wideCallee(20, 10)
	_, kept := solveText(t, text, Options{})
	_, dropped := solveText(t, text, Options{DropSchemes: true})
	if slices.ContainsFunc(dropped.schemes, func(c *scheme) bool { return c != nil }) {
		t.Error("a scheme is left")
	}
	for i, want := range kept.Sketches.Procedures {
		sameNode := func(a, b sketch.Node) bool {
			return slices.Equal(kept.table.atoms(a.Lower), dropped.table.atoms(b.Lower)) &&
				slices.Equal(kept.table.atoms(a.Upper), dropped.table.atoms(b.Upper))
		}
		if !slices.EqualFunc(want.Nodes, dropped.Sketches.Procedures[i].Nodes, sameNode) {
			t.Errorf("%s has other bounds", want.Name)
		}
	}
}
