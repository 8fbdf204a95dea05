package lower

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/identify/graph"
)

// A handle is a struct that the user declares without its fields, as in typedef struct db db.
// It keeps its name, and gains the fields that the code shows.

// findHandles starts the struct of each handle whose fields are known. It returns them by the
// declared type that they replace.
func (l *lowerer) findHandles() map[*ctype.Type]*ctype.Type {
	handles := map[*ctype.Type]*ctype.Type{}
	for id := range graph.LayoutID(l.NumLayouts()) {
		declared := l.Layout(id).Handle
		if declared == nil || !l.IsRepresentative(id) {
			continue
		}
		if form := l.forms[id]; form.isRecord || form.scalar != nil {
			handles[declared] = l.record(id)
		} else {
			l.targets[id], l.states[id] = declared, finished
		}
	}
	return handles
}

// replaceHandles puts those structs in place of the declared ones. A profile's types must not
// change, so the program gets copies of all that it reaches.
func (l *lowerer) replaceHandles(p *ctype.Program, handles map[*ctype.Type]*ctype.Type) {
	if len(handles) == 0 {
		return
	}
	copies := map[*ctype.Type]*ctype.Type{}
	link.Resize(link.Rewrite(p, func(t *ctype.Type) *ctype.Type {
		if handle := handles[t]; handle != nil {
			t = handle
		}
		if copies[t] == nil {
			c := *t
			c.Fields, c.Params, c.Nested = slices.Clone(c.Fields), slices.Clone(c.Params), slices.Clone(c.Nested)
			copies[t], copies[&c] = &c, &c
		}
		return copies[t]
	}))
	for id, t := range l.targets {
		l.targets[id] = cmp.Or(copies[t], t)
	}
}
