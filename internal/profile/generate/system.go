package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/profile/pack"
)

// systemTargets are those that have a system library of their own.
var systemTargets = []string{"x86-64-linux", "x86-32-linux", "arm64-linux", "arm-linux",
	"armeb-linux", "mips-linux", "mipsel-linux", "riscv32-linux", "riscv64-linux",
	"x86-64-windows", "x86-32-windows", "x86-64-darwin", "arm64-darwin"}

// Each variant of a system's headers declares functions that the others hide. The first has the last word.
var variants = map[string][][]string{
	"linux":   {nil, {"_FILE_OFFSET_BITS=64", "_TIME_BITS=64"}},
	"windows": {nil, {"__MSVCRT_VERSION__=0xE00", "_UCRT"}},
	"darwin":  {nil},
}

// generateSystem writes the system library of a target, from the headers that headers/ includes.
func generateSystem(name string) error {
	target, err := abi.ParseTarget(name)
	if err != nil {
		return err
	}
	system, err := systemDirs(target)
	if err != nil {
		return err
	}
	var units []csource.Unit
	for _, defines := range variants[target.OS] {
		if isGlibcFromZig(target) {
			defines = append(slices.Clone(defines), "__GLIBC_MINOR__=36") // Zig's headers serve any version; this is Debian's
		}
		units = append(units, csource.Unit{Path: "generate/headers/all.h", Text: `#include "` + target.OS + `.h"`,
			Flags: csource.Flags{Define: defines}})
	}
	programs, err := csource.Read(csource.Options{Target: target, System: system}, units...)
	if err != nil {
		return err
	}
	known := map[string]bool{}
	for i, p := range programs {
		link.Tidy(p)
		p.Functions = importable(p, known)
		p.Globals = slices.DeleteFunc(p.Globals, func(g *ctype.Global) bool { return i > 0 || g.Source.Defined })
		if i > 0 {
			p.Types = nil
		}
	}
	all := link.Merge(target, programs...)
	if err := refuseWarnings(all); err != nil {
		return err
	}
	if target.OS == "windows" {
		trimWindows(all)
	}
	return write(pack.FileName(pack.SystemName, name), all, nil)
}

// importable returns the functions of p that a library can export and that are not yet known,
// under the names that a binary imports them by.
func importable(p *ctype.Program, known map[string]bool) []*ctype.Function {
	var kept, labelled []*ctype.Function
	for _, f := range p.Functions {
		// On x86 a 16-byte float is taken for the x87's, which travels differently.
		if f.Source.Static || strings.HasPrefix(p.Target.Arch, "x86") && usesFloat128(f.Type) {
			continue
		}
		kept = append(kept, f)
		if symbol := f.Source.Symbol; symbol != "" {
			if p.Target.OS == "darwin" {
				symbol = strings.TrimPrefix(symbol, "_")
			}
			renamed := *f
			renamed.Name = symbol
			labelled = append(labelled, &renamed)
		}
	}
	return slices.DeleteFunc(append(kept, labelled...), func(f *ctype.Function) bool {
		defer func() { known[f.Name] = true }()
		return known[f.Name]
	})
}

func usesFloat128(f *ctype.Type) bool {
	is := func(t *ctype.Type) bool { return strings.HasSuffix(t.Underlying().Spelling, "_Float128") }
	return is(f.Elem) || slices.ContainsFunc(f.Params, func(p ctype.Param) bool { return is(p.Type) })
}

// hideHandles makes opaque the structs behind the handles of Windows, whose one member is a fiction.
func hideHandles(p *ctype.Program) {
	for _, t := range link.Reached(p) {
		if len(t.Fields) == 1 && t.Fields[0].Name == "unused" && strings.HasSuffix(t.Name, "__") {
			makeOpaque(t)
		}
	}
}

// trimWindows makes opaque all but the commonest COM interfaces, which would be most of the profile.
// It drops RPC's glue, and the large types that no function reaches.
func trimWindows(p *ctype.Program) {
	hideHandles(p)
	common := []string{"IUnknown", "IDispatch", "IClassFactory", "IStream", "IMalloc"}
	for _, t := range link.Reached(p) {
		if len(t.Fields) == 1 && t.Fields[0].Name == "lpVtbl" && !slices.Contains(common, t.Name) {
			t.Fields, t.Size, t.Align = nil, 0, 0
		}
	}
	glue := regexp.MustCompile(`_(Proxy|Stub|User(Size|Marshal|Unmarshal|Free)(64)?)$|^Ndr|^I_Rpc|_ifspec$`)
	p.Types = slices.DeleteFunc(p.Types, func(t *ctype.Type) bool {
		u := t.Underlying()
		if u.Kind == ctype.Pointer {
			u = u.Elem.Underlying()
		}
		return len(u.Fields) > 0 || u.Kind == ctype.Enum || u.Kind == ctype.Func
	})
	p.Functions = slices.DeleteFunc(p.Functions, func(f *ctype.Function) bool { return glue.MatchString(f.Name) })
	p.Globals = slices.DeleteFunc(p.Globals, func(g *ctype.Global) bool {
		return glue.MatchString(g.Name) || g.Type.Underlying().Name == "_GUID" // linked in, never imported
	})
	link.Resize(link.Reached(p))
}
