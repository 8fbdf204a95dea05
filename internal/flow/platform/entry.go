package platform

import (
	"path"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/signature"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/profile"
	"github.com/retyper/retyper/internal/profile/pack"
)

// findEntries types the exports that a library calls by name, and the function that firmware or a kernel starts.
func findEntries(p *model.Program) {
	for _, entry := range p.Profile.Entries(pack.Entries) {
		for _, symbol := range p.Image.Symbols {
			if !symbol.Func || !symbol.Exported {
				continue
			}
			name := undecorated(p, symbol.Name)
			if matches, _ := path.Match(entry.Pattern, name); matches {
				expect(p.FunctionAt(symbol.Addr), withOverload(p, entry.Type, name))
			}
		}
	}
	start := p.FunctionAt(max(p.Image.Entry, p.Image.LibraryEntry))
	if entries := p.Profile.Entries(pack.Start); len(entries) > 0 && isStartedByPlatform(p.Image) {
		expectStart(p, start, entries[0])
	}
}

// undecorated takes the marks of stdcall from a name such as _JNI_OnLoad@8.
func undecorated(p *model.Program, name string) string {
	if bare, _, isDecorated := strings.Cut(name, "@"); isDecorated && p.Image.Format == "pe" {
		return strings.TrimPrefix(bare, "_")
	}
	return name
}

// isStartedByPlatform tells a driver from a native program such as autochk, which runs on ntdll.
func isStartedByPlatform(m *image.Image) bool {
	isOfNtdll := func(symbol image.Import) bool { return strings.EqualFold(symbol.Library, "ntdll.dll") }
	isOfKernel := func(symbol image.Import) bool { return strings.EqualFold(symbol.Library, "ntoskrnl.exe") }
	isDriver := m.Subsystem == image.Native && (slices.ContainsFunc(m.Imports, isOfKernel) || !slices.ContainsFunc(m.Imports, isOfNtdll))
	return isDriver || m.Subsystem == image.UEFI
}

// expectStart types the function at which a file starts, and those that it hands over to. The last of them gets the name.
//
//	NTSTATUS GsDriverEntry(DRIVER_OBJECT *driver, UNICODE_STRING *path) {
//		__security_init_cookie();
//		return DriverEntry(driver, path);
//	}
func expectStart(p *model.Program, f *model.Function, entry profile.Entry) {
	if isUntyped(f) { // gcc's start-up code for UEFI is assembly that looks like System V's
		f.Machine, f.Convention = p.Machine, ""
	}
	var last *model.Function
	for ; isUntyped(f); f = handsOverTo(f, entry) {
		expect(f, entry.Type)
		last = f
	}
	isNameTaken := slices.ContainsFunc(p.Functions, func(f *model.Function) bool { return f.Symbol == entry.Pattern })
	if last != nil && last.Symbol == "" && !isNameTaken {
		last.Symbol = entry.Pattern
	}
}

// maxStartCalls is the most calls in start-up code that only prepares for the real entry point.
const maxStartCalls = 4

// handsOverTo returns the function to which start-up code passes all its parameters, and whose result it returns, or nil.
func handsOverTo(f *model.Function, entry profile.Entry) *model.Function {
	callsLibrary := func(c model.Call) bool { return c.Callee == nil || c.Callee.Imported }
	if len(f.Calls) > maxStartCalls || slices.ContainsFunc(f.Calls, callsLibrary) {
		return nil
	}
	own := signature.Locations(f, entry.Type)
	for _, c := range slices.Backward(f.Calls) {
		if !isUntyped(c.Callee) {
			continue
		}
		isPassedOn := func(from, to model.Loc) bool {
			n := &f.Nodes[f.Source(c.In(to), 0)]
			return n.Op == model.Entry && model.Loc(n.Imm) == from
		}
		if slices.EqualFunc(own, signature.Locations(c.Callee, entry.Type), isPassedOn) && returnsResultOf(f, &c) {
			return c.Callee
		}
	}
	return nil
}
