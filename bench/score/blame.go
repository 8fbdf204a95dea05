package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/identify/graph"
)

// spellings counts the variables that point to one layout, by the name of their true pointee.
type spellings map[string]int

func (l spellings) commonest() string {
	return slices.MaxFunc(slices.Sorted(maps.Keys(l)), func(a, b string) int { return cmp.Compare(l[a], l[b]) })
}

// falseMerge is a merge of two layouts whose commonest spellings differ.
type falseMerge struct {
	graph.Step
	types  [2]string
	damage int // the variables of the rarer type that the merged layout has in the end
}

// blame prints, for each two true types that share a layout, the first merge that joined them.
func blame(w io.Writer, entry string) error {
	p, err := loadProgram(filepath.Join(entry, "binary"))
	if err != nil {
		return err
	}
	t, err := p.try(driver.Variant{History: true})
	if err != nil {
		return err
	}
	for _, m := range t.falseMerges() {
		where := "-\t-"
		if i, ok := t.Graph.ProcedureOf(m.Site); ok {
			where = t.describe(t.Graph.Sketches.Procedures[i].Address)
		}
		if _, err := fmt.Fprintf(w, "%d\t%s\t%s\t%s\t%s\n", m.damage, m.Cause, where, m.types[0], m.types[1]); err != nil {
			return err
		}
	}
	return nil
}

// describe gives an address and the true name of the function there.
func (t *trial) describe(address uint64) string {
	name := "-"
	if i := slices.IndexFunc(t.truth.Functions, func(f function) bool { return f.address() == address }); i >= 0 {
		name = t.truth.Functions[i].Name
	}
	return fmt.Sprintf("%#x\t%s", address, name)
}

// falseMerges replays the merges on the spellings, and returns the worst first.
func (t *trial) falseMerges() (list []falseMerge) {
	g := t.Graph
	current, final := map[graph.LayoutID]spellings{}, map[graph.LayoutID]spellings{}
	add := func(to map[graph.LayoutID]spellings, id graph.LayoutID, label string, n int) {
		if to[id] == nil {
			to[id] = spellings{}
		}
		to[id][label] += n
	}
	for _, v := range t.variables() {
		pointee := t.truth.pointee(v.want)
		if pointee == missing || pointee.Kind == "void" || int(v.place) >= len(g.History.FirstLayouts) {
			continue
		}
		label := t.truth.spell(pointee)
		if pointee.isRecord() && pointee.Name == "" {
			label += fmt.Sprint("#", pointee.ID)
		}
		add(final, g.LayoutOf(v.place), label, 1)
		if first := g.History.FirstLayouts[v.place]; first != 0 {
			add(current, first, label, 1)
		}
	}
	seen := map[[2]string]bool{}
	for _, step := range g.History.Steps {
		if from, into := current[step.Layout], current[step.Into]; from != nil && into != nil {
			a, b := from.commonest(), into.commonest()
			if pair := [2]string{min(a, b), max(a, b)}; a != b && !seen[pair] {
				end := final[g.FindLayout(step.Into)]
				seen[pair], list = true, append(list, falseMerge{step, pair, min(end[a], end[b])})
			}
		}
		for label, n := range current[step.Layout] {
			add(current, step.Into, label, n)
		}
	}
	slices.SortStableFunc(list, func(a, b falseMerge) int { return cmp.Compare(b.damage, a.damage) })
	return list
}
