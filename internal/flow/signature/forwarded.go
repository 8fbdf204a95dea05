package signature

import "github.com/retyper/retyper/internal/flow/model"

// widenForwarded gives a parameter that a function only hands on the width that its callee takes.
// Its callers may show less, since NULL is set up just as an int 0 is.
//
//	int load(char *name, int n) { return open_any(name, n + 1); }
//	load(NULL, 1);   // xor edi, edi
func (s *finder) widenForwarded(f *model.Function) {
	word := f.Machine.PointerSize
	if f.Known != nil || word <= 4 {
		return
	}
	for i := range f.Params {
		param := &f.Params[i]
		isUnread := param.Value != model.Undefined && f.Nodes[param.Value].Bytes() == 0
		if !isUnread || param.Float || param.Size == 0 || int(param.Size) >= word || !isForwardedWhole(f, param.Value) {
			continue
		}
		var w width
		for _, c := range someCallers(f) {
			w = w.join(s.widthOf(c.From, c.Call.In(param.Loc)))
		}
		if w.firm == 0 && w.received == 0 {
			param.Size = int32(word)
		}
	}
}

// isForwardedWhole reports whether a value goes unchanged to a parameter that is a word wide.
func isForwardedWhole(f *model.Function, v model.Value) bool {
	word := f.Machine.PointerSize
	for i := range f.Calls {
		c := &f.Calls[i]
		if c.Callee == nil {
			continue
		}
		for _, param := range c.Callee.Params {
			if int(param.Size) == word && !param.Float && f.Source(c.In(param.Loc), uint8(word)) == v {
				return true
			}
		}
	}
	return false
}
