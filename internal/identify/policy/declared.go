package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/identify/graph"
)

// DeclaredFields spreads the types of a library's or the user's structs.
//
//	stat(path, st); return st->st_size;    // an off_t
var DeclaredFields = &Policy{
	Name:   "declared-fields",
	Doc:    "A value in a field of a declared struct, and a pointer to that field, have the field's type.",
	Passes: rounds | tidyPass,
	Run:    spreadDeclarations,
}

func spreadDeclarations(r *run) {
	// A field can point to another declared struct. In the rounds, the next round sees to that.
	for depth := 0; r.declareFields() && r.pass == tidyPass && depth < graph.MaxIndirection; depth++ {
		r.settleFields()
	}
}

// declareFields reports whether it found anything new.
func (r *run) declareFields() (changed bool) {
	r.eachLayout(func(id graph.LayoutID) {
		if !r.Layout(id).HasDeclared {
			return
		}
		for _, whole := range slices.Clone(r.Layout(id).Fields) {
			if whole.Declared != nil {
				values, parts := r.declareValues(id, &whole), r.declareParts(id, &whole)
				changed = changed || values || parts
			}
		}
	})
	return changed
}

func (r *run) declareValues(id graph.LayoutID, whole *graph.Field) (changed bool) {
	for _, f := range slices.Clone(r.Layout(id).Between(whole.Offset, whole.End())) {
		if f.Place == 0 || r.Place(f.Place).Flags&graph.Declared != 0 {
			continue
		}
		if t := fieldAt(whole.Declared, int64(f.Offset-whole.Offset), int64(f.Size)); t != nil {
			m := r.OfType(t)
			m.Flags, changed = graph.Declared, true
			r.Declare(f.Place, &m, graph.Proof)
		}
	}
	return changed
}

func (r *run) declareParts(id graph.LayoutID, whole *graph.Field) (changed bool) {
	for _, p := range slices.Clone(r.Layout(id).Parts) {
		inner := r.Layout(p.Layout)
		if p.Offset <= whole.Offset || inner.InDeclared || inner == r.Layout(id) {
			continue
		}
		if t := fieldAt(whole.Declared, int64(p.Offset-whole.Offset), 0); t != nil && (t.Underlying().IsRecord() || inner.IsPlain()) {
			inner.InDeclared, changed = true, true
			r.DeclareLayout(p.Layout, t, graph.Implied)
		}
	}
	return changed
}

// fieldAt returns the scalar of a size at an offset in a type or, for size 0, the outermost
// field that starts there. The members of a union are all as likely, so it gives none.
func fieldAt(t *ctype.Type, offset, size int64) *ctype.Type {
	for outermost := true; offset >= 0; outermost = false {
		u := t.Underlying()
		isScalarOfSize := size == u.Size && !u.IsRecord() && u.Kind != ctype.Array
		switch {
		case offset == 0 && !outermost && (size == 0 || isScalarOfSize):
			return t
		case u.Kind == ctype.Array && u.Elem.Size > 0:
			t, offset = u.Elem, offset%u.Elem.Size
		case u.Kind == ctype.Struct:
			i := slices.IndexFunc(u.Fields, func(f ctype.Field) bool {
				return f.Offset <= offset && offset < f.Offset+f.Type.Size && f.BitSize == 0
			})
			if i < 0 {
				return nil
			}
			t, offset = u.Fields[i].Type, offset-u.Fields[i].Offset
		default:
			return nil
		}
	}
	return nil
}

// DeclaredCallbacks types both ends of a call that the binary does not spell out.
//
//	struct ops { ssize_t (*read)(struct file *, char *, size_t); };
//	n = f->ops->read(f, buffer, size);
var DeclaredCallbacks = &Policy{
	Name:   "declared-callbacks",
	Doc:    "Calls through a declared function pointer, and the functions that are stored in it, have its parameter and result types.",
	Passes: rounds | tidyPass,
	Run:    declareCallbacks,
}

func declareCallbacks(r *run) {
	for i := 0; i < len(r.Prototypes); i++ { // a callback's own parameters can add to the list
		p := r.Prototypes[i]
		s := r.Signatures[r.Find(p.Place)]
		if s == nil || s.Declared != nil {
			continue
		}
		s.Declared = p.Function
		function := p.Function.Underlying()
		for j, param := range function.Params[:min(len(function.Params), len(s.Ins))] {
			r.declareSlot(s.Ins[j], param.Type)
		}
		r.declareSlot(s.Out, function.Elem)
	}
}

func (r *run) declareSlot(slot graph.SignatureSlot, t *ctype.Type) {
	if t.Underlying().Kind == ctype.Void || t.Underlying().IsRecord() {
		return
	}
	m := r.OfType(t)
	m.Flags = graph.Declared
	for _, id := range slot.Members {
		if p := r.Place(id); p.Flags&graph.Declared == 0 && (p.Size == 0 || int64(p.Size) == t.Size) {
			r.Declare(id, &m, graph.Proof)
		}
	}
}
