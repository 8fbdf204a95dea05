package main

import (
	"fmt"
	"strconv"
)

// columns are the figures of bench/README.md, in print order.
var columns = []string{"found", "genuine", "arity", "class", "exact", "perfect", "distance", "pointer",
	"const_r", "const_p", "layout_p", "layout_r", "layout", "members", "identity", "globals", "stack"}

type mean struct{ sum, count float64 }

// miss is one wrong answer.
type miss struct{ address, name, slot, want, have string }

// comparison accumulates the figures for one binary.
type comparison struct {
	truth, got *result
	misses     []miss
	means      map[string]mean
	layouts    map[[2]int]layout
	records    [][2]int // per pointer to a true record: its true and its recovered record id
}

// compare returns the figures, without those that have nothing to score, and the wrong answers.
func compare(truth, got *result) (map[string]float64, []miss) {
	c := &comparison{truth: truth, got: got, means: map[string]mean{}, layouts: map[[2]int]layout{}}
	reported := map[uint64]function{}
	for _, f := range got.Functions {
		reported[f.address()] = f
		c.count("genuine", truth.starts[f.address()])
	}
	for _, want := range truth.Functions {
		have, found := reported[want.address()]
		if !found {
			have.Return = missing.ID
		}
		c.count("found", found)
		c.function(want, have, found)
		c.locals(want, have)
	}
	c.globals()
	figures := map[string]float64{}
	for name, m := range c.means {
		figures[name] = 100 * m.sum / m.count
	}
	if _, ok := figures["distance"]; ok {
		figures["distance"] /= 100
	}
	if recall, ok := figures["layout_r"]; ok {
		figures["layout"] = harmonic(figures["layout_p"], recall)
	}
	if len(c.records) > 0 {
		figures["identity"] = 100 * bCubed(c.records)
	}
	return figures, c.misses
}

func (c *comparison) add(name string, value float64) {
	c.means[name] = mean{c.means[name].sum + value, c.means[name].count + 1}
}

func (c *comparison) count(name string, holds bool) {
	if holds {
		c.add(name, 1)
	} else {
		c.add(name, 0)
	}
}

// sequences splits parameters into those that share a run of registers or slots.
func (r *result) sequences(f function, t target) (sequences [2][]*ctype) {
	floatsApart := t.Arch != "x86-32" && (t.Arch != "x86-64" || t.OS != "windows")
	for _, p := range f.Params {
		typ, sequence := r.resolve(p.Type), 0
		if floatsApart && typ.Kind == "float" {
			sequence = 1
		}
		sequences[sequence] = append(sequences[sequence], typ)
	}
	return sequences
}

func (c *comparison) function(want, have function, found bool) {
	wants, haves := c.truth.sequences(want, c.truth.Target), c.got.sequences(have, c.truth.Target)
	arity := found && len(wants[0]) == len(haves[0]) && len(wants[1]) == len(haves[1]) && want.Variadic == have.Variadic
	if !arity {
		c.misses = append(c.misses, miss{want.Address, want.Name, "arity", strconv.Itoa(len(want.Params)), strconv.Itoa(len(have.Params))})
	}
	perfect := c.variable(want, "return", c.truth.resolve(want.Return), c.got.resolve(have.Return))
	for sequence, label := range []string{"param", "float"} {
		for i, w := range wants[sequence] {
			h := missing
			if i < len(haves[sequence]) {
				h = haves[sequence][i]
			}
			perfect = c.variable(want, fmt.Sprint(label, i), w, h) && perfect
			if w.Kind == "pointer" && w.Const {
				c.count("const_r", h.Const)
			}
			if w.Kind == "pointer" && h.Const {
				c.count("const_p", w.Const)
			}
		}
	}
	c.count("arity", arity)
	c.count("perfect", arity && perfect)
}

// variable scores one parameter or return value and reports whether it is exact.
func (c *comparison) variable(f function, slot string, want, have *ctype) bool {
	exact := c.exact(want, have, 0)
	if !exact {
		c.misses = append(c.misses, miss{f.Address, f.Name, slot, c.truth.spell(want), c.got.spell(have)})
	}
	c.count("class", want.class() == have.class() && want.Size == have.Size)
	c.count("exact", exact)
	if want.Kind != "void" {
		c.add("distance", distance(want, have))
	}
	if want.Kind == "pointer" || have.Kind == "pointer" {
		w, h := c.truth.levels(want), c.got.levels(have)
		c.add("pointer", min(w, h)/max(w, h))
	}
	if record := c.truth.pointee(want); len(record.Fields) > 0 {
		c.record(record, c.got.pointee(have))
	}
	return exact
}

func (c *comparison) exact(want, have *ctype, depth int) bool {
	sameSize := want.Size == have.Size
	switch want.Kind {
	case "pointer":
		w, h := c.truth.pointee(want), c.got.pointee(have)
		switch {
		case have.Kind != "pointer":
			return false
		case w.Kind == "void" || depth == maxDepth:
			return true
		case w.isRecord() && len(w.Fields) == 0:
			return h.isRecord() || h.Kind == "void" || h.Kind == "unknown"
		case w.isRecord() && !h.isRecord() && c.truth.soleMember(w) != nil:
			w = c.truth.soleMember(w)
		case w.isRecord():
			return h.isRecord() && c.layout(w, h).plausible()
		}
		return c.exact(w, h, depth+1)
	case "enum":
		return have.class() == "integer" && sameSize
	case "int":
		return sameSize && (have.Kind == "enum" || have.Kind == "int" && want.isSigned() == have.isSigned())
	case "void", "function":
		return have.Kind == want.Kind
	}
	return have.Kind == want.Kind && sameSize
}

// plausible means that most of the claimed fields exist.
func (l layout) plausible() bool { return l.claimed > 0 && 2*l.right > l.claimed }

func (c *comparison) layout(want, have *ctype) layout {
	key := [2]int{want.ID, have.ID}
	if _, ok := c.layouts[key]; !ok {
		c.layouts[key] = compareLayout(c.truth, want, c.got, have)
	}
	return c.layouts[key]
}

func (c *comparison) record(want, have *ctype) {
	l := c.layout(want, have)
	c.add("layout_r", float64(l.covered)/float64(max(1, l.members)))
	if l.claimed > 0 {
		c.add("layout_p", float64(l.right)/float64(l.claimed))
	}
	if l.right > 0 {
		c.add("members", float64(l.rightClass)/float64(l.right))
	}
	if c.truth.soleMember(want) != nil {
		return
	}
	id := have.ID
	if !have.isRecord() {
		id = -1 - len(c.records)
	}
	c.records = append(c.records, [2]int{want.ID, id})
}

func (r *result) levels(t *ctype) (n float64) {
	for ; t.Kind == "pointer" && n < maxDepth; n++ {
		t = r.pointee(t)
	}
	return n
}

// distance counts steps in the lattice  value of N bytes > {pointer, float, integer > {signed, unsigned}}.
func distance(want, have *ctype) float64 {
	const unrelated = 4
	switch {
	case want.Size != have.Size:
		return unrelated
	case have.Kind == "unknown" && want.Kind == "int":
		return 2
	case have.Kind == "unknown":
		return 1
	case want.class() != have.class():
		return unrelated
	case want.Kind != "int":
		return 0
	case have.Signed == nil:
		return 1
	case *want.Signed != *have.Signed:
		return unrelated
	}
	return 0
}

// bCubed is the F1 agreement of two clusterings, given as one pair of labels per item.
func bCubed(items [][2]int) float64 {
	both, first, second := map[[2]int]float64{}, map[int]float64{}, map[int]float64{}
	for _, item := range items {
		both[item]++
		first[item[0]]++
		second[item[1]]++
	}
	var precision, recall float64
	for _, item := range items {
		precision += both[item] / second[item[1]] / float64(len(items))
		recall += both[item] / first[item[0]] / float64(len(items))
	}
	return harmonic(precision, recall)
}

func harmonic(a, b float64) float64 {
	if a+b == 0 {
		return 0
	}
	return 2 * a * b / (a + b)
}
