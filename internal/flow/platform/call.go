package platform

import (
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

func (w *walker) call(c *model.Call) {
	for _, a := range c.Args {
		if at := placeBehind(w.p, w.f, a.Value, 0); at.kind == inFrame {
			w.put(at, fact{}) // the callee may store anything there
		}
	}
	known := knownCall{call: c, found: w.lookups[c]}
	var returned fact
	switch callee := w.calleeOf(c); {
	case callee == nil:
	case callee.Known != nil:
		known.callee, known.Table = callee.Known, w.tableOf(c)
		known.Param, known.Type = w.untypedOutput(c, callee)
		returned = w.callDeclared(known, callee)
	case !callee.Imported:
		returned = w.callOwn(c)
	}
	if known.found != nil {
		returned = fact{function: known.found}
	}
	if known.callee != nil || known.found != nil {
		w.found.calls = append(w.found.calls, known)
	}
	w.learn(model.Find(c.Results, resultOf(c.Machine)), returned)
}

// calleeOf returns the callee of a direct call, or the one that the facts give an indirect call, or nil.
func (w *walker) calleeOf(c *model.Call) *model.Function {
	if c.Callee != nil {
		return c.Callee
	}
	known := w.values[w.f.Nodes[c.Node].A].function
	if known == nil {
		known = queryInterface(w.p, w.f, c)
	}
	if known == nil {
		return nil
	}
	return w.placed(known)
}

// tableOf returns the type of the pointer to the table that a call takes its target from, or nil.
func (w *walker) tableOf(c *model.Call) *ctype.Type {
	slot := &w.f.Nodes[w.f.Source(w.f.Nodes[c.Node].A, 0)]
	if slot.Op != ir.Load || w.values[slot.A].to == nil || w.values[slot.A].offset != 0 {
		return nil
	}
	pointer := pointerTo(w.p, w.values[slot.A].to)
	pointer.Const = true // the call only reads it
	return pointer
}

// callOwn hands facts to a function of the program, takes those of its outputs, and returns that of its result.
func (w *walker) callOwn(c *model.Call) fact {
	for _, e := range c.Callee.Entries {
		argument, in := c.In(e.Loc), cell{parameter, c.Callee, int64(e.Loc)}
		w.set(in, w.values[argument])
		w.eachField(w.objects[w.f.Source(argument, 0)], func(offset int64, a fact) { w.setField(in, offset, a) })
		w.eachField(w.behind[cell{output, c.Callee, int64(e.Loc)}], func(offset int64, a fact) {
			if a.isKnown() {
				w.put(placeBehind(w.p, w.f, argument, offset), a)
			}
		})
	}
	return w.cells[cell{kind: result, function: c.Callee}]
}

// callDeclared applies the outputs of a declared function, such as an IStream **, and returns the fact of its result.
func (w *walker) callDeclared(known knownCall, callee *model.Function) fact {
	declared := typeOf(callee)
	for i, param := range declared.Params {
		argument, to := known.call.In(callee.LocOf(i)), pointee(param.Type)
		if known.Type != nil && i == int(known.Param) {
			to = known.Type.Elem
		}
		if isGUID(to) {
			w.noteGUID(argument, to)
		} else if to != nil && !w.values[argument].isKnown() {
			if stored := w.pointing(pointee(to)); stored.isKnown() {
				w.put(placeBehind(w.p, w.f, argument, 0), stored)
			}
		}
	}
	return w.pointing(pointee(declared.Elem))
}
