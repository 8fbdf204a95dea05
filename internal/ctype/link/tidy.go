package link

import (
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Tidy makes declarations from system headers read as a programmer would write them.
// A private typedef such as __off_t gives way to its public twin, or else to its target.
// Parameter names lose their leading underscores, and a va_list parameter becomes the pointer
// that is passed.
func Tidy(p *ctype.Program) {
	public := map[string]*ctype.Type{}
	for _, t := range p.Types {
		if t.Kind == ctype.Typedef && !private(t) {
			public[t.Name] = t
		}
	}
	types := Reached(p)
	for _, t := range types {
		// A public typedef skips the private ones beneath it, which may be about to become it.
		for t.Kind == ctype.Typedef && !private(t) && private(t.Elem) {
			t.Align = max(t.Align, t.Elem.Align)
			t.Elem, t.ElemQual = t.Elem.Elem, t.ElemQual|t.Elem.ElemQual
		}
		for i := range t.Params {
			tidyParam(&t.Params[i], p.Target)
		}
	}
	// A twin that is built on another typedef might come to contain itself.
	twin := func(t *ctype.Type) *ctype.Type {
		twin := public[strings.TrimPrefix(t.Name[2:], "darwin_")]
		if twin != nil && twin.Underlying() == t.Underlying() && twin.Elem.Kind != ctype.Typedef {
			return twin
		}
		return nil
	}
	kept := p.Types[:0]
	for _, t := range p.Types {
		if !private(t) {
			kept = append(kept, t)
		}
	}
	p.Types = kept
	Rewrite(p, func(t *ctype.Type) *ctype.Type {
		for ; private(t); t = t.Elem {
			if twin := twin(t); twin != nil {
				return twin
			} else if t.Align != 0 || t.Elem.IsRecord() && t.Elem.Name == "" {
				break // it says something that its target does not
			}
		}
		return t
	})
}

func private(t *ctype.Type) bool { return t.Kind == ctype.Typedef && strings.HasPrefix(t.Name, "__") }

func tidyParam(param *ctype.Param, target ctype.Target) {
	param.Name = strings.TrimLeft(param.Name, "_")
	if param.Name != "" && '0' <= param.Name[0] && param.Name[0] <= '9' {
		param.Name = ""
	}
	// Arm's va_list is a struct: one pointer on 32 bits, and passed by reference on 64.
	if list := param.Type.Underlying(); list.Name == "__va_list" && len(list.Fields) == 1 {
		param.Type = list.Fields[0].Type
	} else if list.Name == "__va_list" {
		param.Type = &ctype.Type{Kind: ctype.Pointer, Size: int64(target.PointerSize), Elem: list}
	}
}
