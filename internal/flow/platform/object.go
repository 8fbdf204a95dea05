package platform

import (
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
)

// An object in the heap is known only by the value that points to it. What its fields hold goes
// down to the functions that are passed that value, and what they store comes back:
//
//	void init(struct ui *u) { CoCreateInstance(..., &IID_IShellLinkW, (void **)&u->link); }
//	void show(struct ui *u) { u->link->SetPath(path); }
//	init(u); show(u);
//
// The two directions are kept apart, so that a generic function carries nothing from one caller to another.

// object holds the facts of some fields, by offset.
type object map[int64]fact

// maxFields bounds the work at each call. It is enough for a struct of looked-up functions.
const maxFields = 128

// add joins a fact to a field, and reports whether that changed it.
func (o object) add(offset int64, a fact) bool {
	old, isHeld := o[offset]
	if old.join(a) == old || !isHeld && len(o) >= maxFields {
		return false
	}
	o[offset] = old.join(a)
	return true
}

// fieldsPerInstruction keeps it linear to hand objects from call to call.
const fieldsPerInstruction, spareFields = 16, 1 << 20

// eachField visits the fields of an object in order, since the order decides which fit into maxFields.
func (t *tracer) eachField(o object, visit func(offset int64, a fact)) {
	if t.fieldsHanded += len(o); len(o) == 0 || t.fieldsHanded > spareFields+fieldsPerInstruction*t.p.Instructions {
		return
	}
	for _, offset := range slices.Sorted(maps.Keys(o)) {
		visit(offset, o[offset])
	}
}

func objectIn[Key comparable](objects map[Key]object, key Key) object {
	if objects[key] == nil {
		objects[key] = object{}
	}
	return objects[key]
}

// setField is set for a field of what a parameter points to.
func (t *tracer) setField(c cell, offset int64, a fact) {
	if objectIn(t.behind, c).add(offset, a) {
		t.wake(c)
	}
}

func (w *walker) putField(at place, a fact) {
	if a == (fact{}) {
		return
	}
	w.changed = objectIn(w.objects, at.base).add(at.at, a) || w.changed
	if n := &w.f.Nodes[at.base]; n.Op == model.Entry && !at.isPrivate {
		w.setField(cell{output, w.f, n.Imm}, at.at, a)
	}
}
