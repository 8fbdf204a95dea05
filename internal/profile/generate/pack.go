package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/profile/archive"
	"github.com/retyper/retyper/internal/profile/pack"
)

// The keys of a pack's file that only the generator reads.
const (
	licenceKey = "licence"
	debianKey  = "debian"  // the packages that hold its headers
	includeKey = "include" // folders in those packages, or in the C library's, besides the usual ones
	zigKey     = "zig"     // folders of Zig's that replace the C library's headers
	dropKey    = "drop"    // patterns of functions and variables to leave out
	keepKey    = "keep"    // patterns of types to keep although no declaration reaches them
	opaqueKey  = "opaque"  // patterns of records whose layouts differ between versions or systems
	retypeKey  = "retype"  // TYPEDEF=TYPE, where a configured header gives a type that suits only x86-64
	twinsKey   = "twins"   // PREFIX=PREFIX, where a function is also exported with the second in place of the first
	guidsKey   = "guids"   // patterns of the headers that give interfaces their GUIDs
	stdcallKey = "stdcall" // its functions and callbacks are stdcall on 32-bit Windows
)

var keys = []string{pack.Title, pack.Libraries, pack.Prefixes, pack.Unless, pack.Systems, pack.Requires, pack.Targets, pack.Replaces,
	pack.Imports, pack.Exports, pack.Entries, pack.Start, pack.Kinds, pack.Tables, guidsKey, twinsKey,
	licenceKey, debianKey, includeKey, zigKey, dropKey, keepKey, opaqueKey, retypeKey, stdcallKey}

// The targets on which a portable pack is read: the first to make it, the second to see what does not carry over.
const (
	portableTarget = "x86-64-linux"
	checkTarget    = "x86-32-linux"
)

func generatePack(k *pack.Pack) error {
	for key := range k.Words {
		if !slices.Contains(keys, key) {
			return fmt.Errorf("unknown key %q", key)
		}
	}
	if !k.Has(pack.Targets) {
		return generateArchive(k, portableTarget, pack.FileName(k.Name, ""))
	}
	for _, target := range k.Words[pack.Targets] {
		if err := generateArchive(k, target, pack.FileName(k.Name, target)); err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
	}
	return nil
}

func generateArchive(k *pack.Pack, target, file string) error {
	p, err := readPack(k, target)
	if err != nil {
		return err
	}
	if err := refuseWarnings(p); err != nil {
		return err
	}
	lenders, err := lendersOf(k, target)
	if err != nil {
		return err
	}
	lent := map[string]bool{}
	for _, lender := range lenders {
		for _, name := range lender.Types() {
			lent[name] = true
		}
	}
	isBorrowed := func(t *ctype.Type) bool {
		// The system library of Windows leaves records opaque to save space.
		completes := p.Target.OS == "windows" && t.IsRecord()
		return lent[link.Name(t)] && !completes || t.Name == archive.VaListParam
	}
	if !k.Has(pack.Targets) {
		if err := makePortable(k, p, isBorrowed); err != nil {
			return err
		}
	}
	isForeign := func(name string, source *ctype.Source) bool {
		// A header of the machine's own C library that the system library does not cover.
		ofLibc := p.Target.OS == "linux" && !k.Has(zigKey) && strings.HasPrefix(source.Location, "/usr/")
		isLent := slices.ContainsFunc(lenders, func(a archive.Archive) bool { return a.Declares(name) })
		return ofLibc || isLent || pack.Match(k.Words[dropKey], name)
	}
	p.Functions = append(p.Functions, twinsOf(k, p.Functions)...)
	p.Functions = slices.DeleteFunc(importable(p, map[string]bool{}), func(f *ctype.Function) bool { return isForeign(f.Name, f.Source) })
	p.Globals = slices.DeleteFunc(p.Globals, func(g *ctype.Global) bool { return g.Source.Defined || isForeign(g.Name, g.Source) })
	if err := addInterfaces(k, p); err != nil {
		return err
	}
	borrowed := map[*ctype.Type]bool{}
	for _, t := range link.Reached(p) {
		borrowed[t] = isBorrowed(t)
		if t.Name != "" && (borrowed[t] || pack.Match(k.Words[opaqueKey], t.Name)) {
			makeOpaque(t)
		}
	}
	p.Types = slices.DeleteFunc(p.Types, func(t *ctype.Type) bool { return !pack.Match(k.Words[keepKey], t.Name) })
	if p.Target.OS == "windows" {
		hideHandles(p)
	}
	link.Resize(link.Reached(p))
	return write(file, p, borrowed)
}

func twinsOf(k *pack.Pack, functions []*ctype.Function) (twins []*ctype.Function) {
	for _, word := range k.Words[twinsKey] {
		prefix, other, _ := strings.Cut(word, "=")
		for _, f := range functions {
			if rest, ok := strings.CutPrefix(f.Name, prefix); ok {
				twin := *f
				twin.Name = other + rest
				twins = append(twins, &twin)
			}
		}
	}
	return twins
}

// makeOpaque takes the fields from a record, or from the nameless record of a typedef, which then gets that name.
func makeOpaque(t *ctype.Type) {
	if t.Kind == ctype.Typedef && t.Elem.IsRecord() && t.Elem.Name == "" {
		t.Elem.Name, t = t.Name, t.Elem
	}
	if t.IsRecord() {
		t.Fields, t.Nested, t.Size, t.Align = nil, nil, 0, 0
	}
}

// lendersOf returns the archives that a pack borrows from, as they are on disk: they may be newer than this program.
func lendersOf(k *pack.Pack, target string) (lenders []archive.Archive, err error) {
	var files []string
	if !k.Has(pack.Replaces) {
		files = append(files, pack.FileName(pack.SystemName, target))
	}
	for _, other := range pack.Closure(k) {
		if other != k && other.Has(pack.Targets) {
			files = append(files, pack.FileName(other.Name, target))
		} else if other != k {
			files = append(files, pack.FileName(other.Name, ""))
		}
	}
	for _, file := range files {
		data, err := os.ReadFile(filepath.Join(dataDir, file))
		if err != nil {
			return nil, err
		}
		lender, err := pack.Expand(file, string(data))
		if err != nil {
			return nil, err
		}
		lenders = append(lenders, lender)
	}
	return lenders, nil
}

// readPack returns all that a pack's translation unit declares on a target.
func readPack(k *pack.Pack, targetName string) (*ctype.Program, error) {
	target, err := abi.ParseTarget(targetName)
	if err != nil {
		return nil, err
	}
	system, err := libcDirs(k, target)
	if err != nil {
		return nil, err
	}
	include, err := includeDirs(k, system)
	if err != nil {
		return nil, err
	}
	unit := csource.Unit{Path: "generate/headers/" + k.Name + ".pack", Text: k.C, Flags: csource.Flags{Include: include}}
	programs, err := csource.Read(csource.Options{Target: target, System: system}, unit)
	if err != nil {
		return nil, err
	}
	link.Tidy(programs[0])
	return link.Merge(target, programs...), nil
}

// libcDirs returns the folders of the C library that a pack is read with.
func libcDirs(k *pack.Pack, target ctype.Target) ([]string, error) {
	if !k.Has(zigKey) {
		return systemDirs(target)
	}
	return zigDirs(target, k.Words[zigKey]...)
}

// includeDirs returns the folders of the headers of a pack and of those that it requires.
func includeDirs(k *pack.Pack, system []string) (dirs []string, err error) {
	for _, other := range slices.Backward(pack.Closure(k)) {
		for _, name := range other.Words[debianKey] {
			root, err := unpack(name)
			if err != nil {
				return nil, err
			}
			for _, dir := range append(slices.Clone(other.Words[includeKey]), ".", "x86_64-linux-gnu") {
				dirs = append(dirs, filepath.Join(root, "usr/include", dir))
			}
		}
		if !other.Has(debianKey) {
			for _, dir := range other.Words[includeKey] {
				dirs = append(dirs, filepath.Join(system[0], dir))
			}
		}
	}
	return dirs, nil
}
