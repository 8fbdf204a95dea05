package platform

import (
	"maps"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/graph"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// findings is what the facts say of one function.
type findings struct {
	calls  []knownCall
	stored []storedFunction
	guids  []*ctype.Global
}

// knownCall is a call to a declared function, or a lookup.
type knownCall struct {
	call   *model.Call
	callee *profile.Function // nil for a function of the program that looks something up
	found  *profile.Function // what it looks up, or nil
	model.Implied
}

// storedFunction is a function that the binary puts in a slot of a table:
//
//	driver->MajorFunction[IRP_MJ_CREATE] = on_create;
type storedFunction struct {
	function *model.Function
	as       *ctype.Type
}

// walker works out the facts of one function after another, going down its dominator tree.
type walker struct {
	*tracer
	f       *model.Function
	values  []fact
	changed bool
	found   *findings

	objects map[model.Value]object
	frame   map[int64]variable
	region  int32
	onPath  []bool // by region: it dominates the current one
}

// variable is a stack variable whose address is taken. Compilers reuse its place, so it holds the
// latest fact, and loses that where something unknown is put there.
type variable struct {
	fact
	isLost bool
	lostIn int32 // a region
}

// maxPasses is enough for a fact to cross the loops of compiled code.
const maxPasses = 6

func (w *walker) walk(f *model.Function) *findings {
	w.f, w.values = f, graph.Zeroed(w.values, len(f.Nodes))
	w.objects = map[model.Value]object{}
	for _, e := range f.Entries {
		c := cell{parameter, f, int64(e.Loc)}
		w.values[e.Value], w.objects[e.Value] = w.cells[c], maps.Clone(w.behind[c])
	}
	byRank := make([]int32, len(f.Regions)+1)
	reached := 0
	for i, r := range f.Regions {
		byRank[r.Rank], reached = int32(i), max(reached, int(r.Rank))
	}
	w.changed = true
	for pass := 0; w.changed && pass < maxPasses; pass++ {
		w.changed, w.found, w.frame = false, &findings{}, map[int64]variable{}
		w.pass(byRank[1 : reached+1])
	}
	for i := range f.Exits {
		if v := f.Exits[i].In(resultOf(f.Machine)); !w.isParameter(v) {
			w.set(cell{kind: result, function: f}, w.values[v])
		}
	}
	return w.found
}

// isParameter marks what a function must not hand back to its callers: it may be generic, and they may pass other types.
func (w *walker) isParameter(v model.Value) bool {
	return w.f.Nodes[w.f.Source(v, 0)].Op == model.Entry
}

func (w *walker) pass(regions []int32) {
	var path []int32
	w.onPath = graph.Zeroed(w.onPath, len(w.f.Regions))
	nodes := w.f.Nodes
	for _, w.region = range regions {
		r := &w.f.Regions[w.region]
		for ; len(path) > 0 && path[len(path)-1] != r.Dominator; path = path[:len(path)-1] {
			w.onPath[path[len(path)-1]] = false
		}
		path, w.onPath[w.region] = append(path, w.region), true
		for v := r.Phis; int(v) < len(nodes) && nodes[v].Op == model.Phi && nodes[v].Addr == r.Addr; v++ {
			for _, operand := range w.f.Operands(&nodes[v]) {
				w.learn(v, w.values[operand])
			}
		}
		for v := r.First; v < r.End; v++ {
			w.learn(v, w.step(&nodes[v]))
		}
	}
}

func (w *walker) learn(v model.Value, a fact) {
	if joined := w.values[v].join(a); joined != w.values[v] && v > model.Zero {
		w.values[v], w.changed = joined, true
	}
}

// step returns the fact of the value that a node defines.
func (w *walker) step(n *model.Node) fact {
	isWord := int(n.Size) >= w.p.Machine.PointerSize
	switch {
	case n.Op == model.Kept, n.Op == ir.Copy && isWord:
		return w.values[n.A]
	case n.Op == ir.Select && isWord:
		return w.values[n.A].join(w.values[n.B])
	case n.Op == ir.Lea && isWord, n.Op == ir.Add && isWord:
		return w.pointedTo(n)
	case isWordAccess(w.p, n, ir.Load):
		return w.load(n)
	case isWordAccess(w.p, n, ir.Store):
		w.store(n)
	case n.Op == ir.Call:
		w.call(&w.f.Calls[n.Imm])
	}
	return fact{}
}

// pointedTo returns the fact of the address A + B*Scale + Imm.
func (w *walker) pointedTo(n *model.Node) fact {
	base := w.values[n.A]
	if base == (fact{}) || n.B == model.Undefined {
		return base.plus(n.Imm)
	}
	if index := &w.f.Nodes[w.f.Source(n.B, 0)]; index.Op == ir.Const {
		return base.plus(n.Imm + index.Imm*int64(max(n.Scale, 1)))
	}
	if base = base.plus(n.Imm); base.to != nil && base.field() != nil && base.field().Type.Underlying().Kind == ctype.Array {
		return base
	}
	return fact{}
}

func (w *walker) load(n *model.Node) fact {
	if from := w.pointedTo(n); from != (fact{}) {
		return w.loaded(from)
	}
	switch at := placeOf(w.p, w.f, n); at.kind {
	case inFrame:
		if v := w.frame[at.at]; !v.isLost || !w.onPath[v.lostIn] {
			return v.fact
		}
	case inGlobal:
		return w.cells[cell{kind: global, at: at.at}]
	case inObject:
		return w.objects[at.base][at.at]
	case elsewhere:
	}
	return fact{}
}

func (w *walker) store(n *model.Node) {
	if member, _ := w.pointedTo(n).member(); member != nil && profile.Callee(member) != nil {
		if addr, isAddress := addressIn(w.p, w.f, n.C); isAddress && isUntyped(w.p.FunctionAt(addr)) {
			stored := storedFunction{w.p.FunctionAt(addr), profile.Callee(member)}
			w.found.stored = append(w.found.stored, stored)
			w.declare(stored.function, stored.as)
		}
	}
	at := placeOf(w.p, w.f, n)
	at.isPrivate = w.isParameter(n.C)
	if _, isConstant := w.f.Constant(n.C); !isConstant { // a null pointer has the variable's type
		w.put(at, w.values[n.C])
	}
}

func (w *walker) put(at place, a fact) {
	switch at.kind {
	case inFrame:
		v, isTracked := w.frame[at.at]
		if a != (fact{}) {
			w.frame[at.at] = variable{fact: a}
		} else if isTracked && (!v.isLost || !w.onPath[v.lostIn]) {
			w.frame[at.at] = variable{v.fact, true, w.region}
		}
	case inGlobal:
		w.set(cell{kind: global, at: at.at}, a)
	case inObject:
		w.putField(at, a)
	case elsewhere:
	}
}
