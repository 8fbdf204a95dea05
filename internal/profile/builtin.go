package profile

import (
	_ "embed" // for the data
	"sync"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/archive"
)

//go:generate go run ./generate

// Strings, unlike an embed.FS, are read where they lie without being copied.
var (
	//go:embed data/x86-64-linux.bin
	linuxX64 string
	//go:embed data/x86-32-linux.bin
	linuxX86 string
	//go:embed data/arm64-linux.bin
	linuxARM64 string
	//go:embed data/arm-linux.bin
	linuxARM string
	//go:embed data/x86-64-windows.bin
	windows64 string
	//go:embed data/x86-32-windows.bin
	windows32 string
	//go:embed data/x86-64-darwin.bin
	darwinX64 string
	//go:embed data/arm64-darwin.bin
	darwinARM64 string

	//go:embed data/c.overlay
	cOverlay string
	//go:embed data/posix.overlay
	posixOverlay string
	//go:embed data/windows.overlay
	windowsOverlay string
)

// Builtin returns the profile of a target's standard libraries. A system with no profile of
// its own gets that of Linux.
func Builtin(t ctype.Target) *Profile {
	p := &Profile{declared: &ctype.Program{Target: t}, overlay: &Overlay{},
		functions: map[string]*ctype.Function{}, types: map[string]*ctype.Type{},
		answered: map[string]*Function{}, globals: map[string]*ctype.Global{}}
	p.library = archive.Open(libraryOf(t), p.types)
	p.standard = sync.OnceValue(func() *Overlay { return standardOverlay(t) })
	return p
}

func libraryOf(t ctype.Target) string {
	switch {
	case t.OS == "windows" && t.PointerSize == 8:
		return windows64
	case t.OS == "windows":
		return windows32
	case t.OS == "darwin" && t.Arch == "x86-64":
		return darwinX64
	case t.OS == "darwin" && t.Arch == "arm64":
		return darwinARM64
	case t.Arch == "x86-32":
		return linuxX86
	case t.Arch == "arm64":
		return linuxARM64
	case t.Arch == "arm":
		return linuxARM
	}
	return linuxX64
}

func standardOverlay(t ctype.Target) *Overlay {
	texts := []string{cOverlay, posixOverlay}
	if t.OS == "windows" {
		texts[1] = windowsOverlay
	}
	o := &Overlay{}
	for _, text := range texts {
		if err := o.Read("the built-in overlay", text); err != nil {
			panic(err)
		}
	}
	if t.OS == "windows" && t.PointerSize == 4 {
		o.order = append(o.order, [2]string{"ptr", "DWORD"})
	}
	return o
}
