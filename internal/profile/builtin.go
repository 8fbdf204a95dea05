package profile

import (
	_ "embed" // for the overlays
	"slices"
	"sync"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/archive"
	"github.com/retyper/retyper/internal/profile/pack"
)

//go:generate go run ./generate

var (
	//go:embed data/c.overlay
	cOverlay string
	//go:embed data/posix.overlay
	posixOverlay string
	//go:embed data/windows.overlay
	windowsOverlay string
)

// Builtin returns the profile of a target's system library and of some packs.
func Builtin(t ctype.Target, packs ...*pack.Pack) *Profile {
	p := &Profile{declared: &ctype.Program{Target: t}, overlay: &Overlay{},
		functions: map[string]*ctype.Function{}, types: map[string]*ctype.Type{},
		answered: map[string]*Function{}, globals: map[string]*ctype.Global{}}
	p.library = archive.NewLibrary(t, p.types)
	p.standard = sync.OnceValue(func() *Overlay { return standardOverlay(t) })
	for _, k := range packs {
		if k.Has(pack.Replaces) {
			p.add(k)
		}
	}
	p.library.Add(pack.System(t))
	p.Use(packs...)
	return p
}

// Use adds packs, and those that they require, after all others. Their order decides which of them
// owns a name, so only one goroutine may add packs.
func (p *Profile) Use(packs ...*pack.Pack) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, k := range pack.Closure(packs...) {
		p.add(k)
	}
}

// Linked adds the packs of functions that a binary reaches with no import: it holds a copy of them, or looks them up by name.
func (p *Profile) Linked(names []string) {
	chosen := pack.Choose(pack.Binary{Target: p.declared.Target, Imports: names})
	p.Use(slices.DeleteFunc(chosen, func(k *pack.Pack) bool { return k.Has(pack.Replaces) })...)
}

func (p *Profile) add(k *pack.Pack) {
	layer, exists := k.Layer(p.declared.Target)
	if !exists || slices.Contains(p.packs, k) {
		return
	}
	p.packs = append(p.packs, k)
	p.library.Add(layer)
	mustRead(&p.ofPacks, k.Name+".pack", k.Overlay)
}

// Packs returns the packs in use. Builtin makes the same profile of them.
func (p *Profile) Packs() []*pack.Pack {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Clone(p.packs)
}

// Contents returns all that a pack declares for a target, in types that nothing else holds.
func Contents(t ctype.Target, k *pack.Pack) (*ctype.Program, bool) {
	layer, exists := k.Layer(t)
	if !exists {
		return nil, false
	}
	p, contents := Builtin(t, k), &ctype.Program{Target: t}
	for _, name := range layer.Functions() {
		if f, _ := p.library.Function(name); f != nil {
			contents.Functions = append(contents.Functions, f)
		}
	}
	for _, name := range layer.Globals() {
		contents.Globals = append(contents.Globals, p.library.Global(name))
	}
	for _, name := range layer.Types() {
		contents.Types = append(contents.Types, p.library.Type(name))
	}
	return contents, true
}

func standardOverlay(t ctype.Target) *Overlay {
	o := &Overlay{}
	mustRead(o, "c.overlay", cOverlay)
	if t.OS != "windows" {
		mustRead(o, "posix.overlay", posixOverlay)
		return o
	}
	if mustRead(o, "windows.overlay", windowsOverlay); t.PointerSize == 4 {
		o.order = append(o.order, [2]string{"ptr", "DWORD"})
	}
	return o
}

// mustRead reads a built-in overlay, which the tests have checked.
func mustRead(o *Overlay, name, text string) {
	if err := o.Read(name, text); err != nil {
		panic(err)
	}
}
