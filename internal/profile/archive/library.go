package archive

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
)

// Layer is an archive and its part in a Library.
type Layer struct {
	Archive
	Name     string
	Portable bool
	Replaces bool // its types stand in for those of later layers, however they differ
	Trimmed  bool // it leaves records opaque to save space, so a later layer may define them

	decoded map[int64]*ctype.Type
}

// Library decodes declarations on demand. It is not safe for concurrent use.
type Library struct {
	abi       *abi.ABI
	layers    []*Layer
	overrides map[string]*ctype.Type

	// unsized holds the types that await their sizes, and whether each is from a portable layer.
	// A cycle through a pointer can lead to a struct that holds one still being decoded.
	unsized map[*ctype.Type]bool
}

// NewLibrary returns a library with no layers. Overrides, by C name, stand in for the layers' own
// types of the same shape, so that a struct that both declare stays one struct.
func NewLibrary(target ctype.Target, overrides map[string]*ctype.Type) *Library {
	return &Library{abi: abi.New(target), overrides: overrides, unsized: map[*ctype.Type]bool{}}
}

// Add puts a layer after the others.
func (l *Library) Add(layer Layer) {
	layer.decoded = map[int64]*ctype.Type{}
	l.layers = append(l.layers, &layer)
}

// find returns the first layer that has an entry, or nil.
func (l *Library) find(key string) (layer *Layer, id int64, rest *cursor) {
	for _, layer := range l.layers {
		if id, rest := layer.entry(key); id != 0 {
			return layer, id, rest
		}
	}
	return nil, 0, nil
}

// Function returns the function of that name and the name of its layer, or nil.
// One that passes an opaque struct by value cannot be called, and counts as unknown.
func (l *Library) Function(name string) (f *ctype.Function, from string) {
	layer, id, c := l.find(functionKey + name)
	if layer == nil {
		return nil, ""
	}
	t := l.load(layer, id)
	u := t.Underlying()
	if isIncomplete(u.Elem) || slices.ContainsFunc(u.Params, func(p ctype.Param) bool { return isIncomplete(p.Type) }) {
		return nil, ""
	}
	return &ctype.Function{Name: name, Type: t, NoReturn: c.int() != 0, Convention: l.convention(layer, c.string())}, layer.Name
}

// HasFunction reports whether there is a function of that name. Unlike Function, it decodes no type.
func (l *Library) HasFunction(name string) bool {
	layer, _, _ := l.find(functionKey + name)
	return layer != nil
}

// Global returns the variable of that name, or nil.
func (l *Library) Global(name string) *ctype.Global {
	layer, id, c := l.find(globalKey + name)
	if layer == nil {
		return nil
	}
	return &ctype.Global{Name: name, Type: l.load(layer, id), Const: c.int() != 0}
}

// Type returns the type that C spells as name, or nil.
func (l *Library) Type(name string) *ctype.Type {
	layer, id := l.owner(name)
	if layer == nil {
		return nil
	}
	return l.load(layer, id)
}

// owner returns the layer whose type of that name all layers use, or nil.
func (l *Library) owner(name string) (*Layer, int64) {
	first, id, _ := l.find(typeKey + name)
	if first == nil { // such as pthread_t on Windows
		first, id, _ = l.find(borrowedKey + name)
	}
	if first == nil || !first.Trimmed {
		return first, id
	}
	if h := first.head(id); h.IsRecord() && h.fields == 0 {
		for _, layer := range l.layers {
			if id, _ := layer.entry(typeKey + name); id != 0 && layer.head(id).fields > 0 {
				return layer, id
			}
		}
	}
	return first, id
}

func (l *Library) load(layer *Layer, id int64) *ctype.Type {
	t := l.decode(layer, id)
	for t := range l.unsized {
		l.size(t)
	}
	return t
}

// decode returns a layer's type, or what stands in for it.
func (l *Library) decode(layer *Layer, id int64) *ctype.Type {
	if id == 0 || layer.decoded[id] != nil {
		return layer.decoded[id]
	}
	h := l.head(layer, id)
	if standIn := l.standIn(layer, id, h); standIn != nil {
		layer.decoded[id] = standIn
		return standIn
	}
	t, c := new(h.Type), h.rest
	layer.decoded[id], l.unsized[t] = t, layer.Portable
	t.Elem = l.decode(layer, h.elem)
	for range h.fields {
		t.Fields = append(t.Fields, ctype.Field{Name: c.string(), Offset: c.int(),
			BitOffset: int(c.int()), BitSize: int(c.int()), Type: l.decode(layer, c.int())})
	}
	for range c.int() {
		t.Params = append(t.Params, ctype.Param{Name: c.string(), Type: l.decode(layer, c.int())})
	}
	for range c.int() {
		t.Enumerators = append(t.Enumerators, ctype.Enumerator{Name: c.string(), Value: c.int()})
	}
	return t
}

// standIn returns the type that takes the place of a layer's named type, or nil.
func (l *Library) standIn(layer *Layer, id int64, h head) *ctype.Type {
	if h.Name == "" {
		return nil
	}
	if h.Name == VaListParam {
		return l.vaListParam()
	}
	name := link.Name(&h.Type)
	owner, ownersID := l.owner(name)
	if owner != nil && owner != layer {
		isBorrowed := !layer.has(typeKey + name)
		if isBorrowed || owner.Replaces || h.Kind != ctype.Typedef || l.shape(layer, id) == l.shape(owner, ownersID) {
			return l.decode(owner, ownersID)
		}
		// libjpeg's INT32 is a long and that of Windows an int. A name stands for one type, so the later loses it.
		return l.decode(layer, h.elem)
	}
	if o := l.overrides[name]; o != nil && l.standsFor(o, layer, id) {
		return o
	}
	return nil
}

// shape is what two typedefs of one name must agree in to be one type.
type shape struct {
	kind ctype.Kind
	name string
	size int64 // 0 for a record or an array, which a portable layer has yet to lay out
}

func (l *Library) shape(layer *Layer, id int64) shape {
	h := l.underlying(layer, id)
	if h.IsRecord() || h.Kind == ctype.Array {
		h.Size = 0
	}
	return shape{h.Kind, h.Name, h.Size}
}

func (l *Library) underlying(layer *Layer, id int64) head {
	h := l.head(layer, id)
	for h.Kind == ctype.Typedef {
		h = l.head(layer, h.elem)
	}
	return h
}

// standsFor reports whether a user's type is the layer's of the same name.
// A record that the user leaves opaque is not the one that the layer defines.
func (l *Library) standsFor(override *ctype.Type, layer *Layer, id int64) bool {
	h, u := layer.head(id), l.underlying(layer, id)
	isOpaqueTypedef := override.Kind == ctype.Typedef && override.Size == 0
	awaitsLayout := layer.Portable && (u.IsRecord() || u.Kind == ctype.Array)
	return u.Size == 0 || isOpaqueTypedef || (awaitsLayout || override.Size == u.Size) && len(override.Fields) == h.fields
}
