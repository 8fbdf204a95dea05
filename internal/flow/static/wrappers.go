package static

import (
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/syscalls"
)

// nameWrappers names the functions of an unfamiliar C library that only hand their arguments to the kernel.
// Versions differ much in how they do that, and such a function has little else to be known by.
func (r *recogniser) nameWrappers(m *matcher) {
	kernel, w := syscalls.New(r.p), &abstract.Walker{}
	isOwn := func(caller int32) bool { return r.p.Functions[caller].Origin.Library == "" }
	taken, wrappers := map[string]bool{}, map[string][]*model.Function{}
	for i, f := range r.p.Functions {
		const longest = 100 // operations, with those that make it a cancellation point
		taken[f.Origin.Name] = true
		// The library's own variant, such as __read_nocancel, has no other callers.
		if r.barred[i] || r.symbols[i] != nil || r.patterns[i].size > longest || !slices.ContainsFunc(m.callers[i], isOwn) || !m.isAmongLibrary(int32(i), none) {
			continue
		}
		if name := r.wrappedCall(kernel.Sites(f, w)); name != "" {
			wrappers[name] = append(wrappers[name], f)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(wrappers)) {
		if list := wrappers[name]; len(list) == 1 && !taken[name] {
			r.apply(list[0], &pattern{name: name, kind: global}, model.Origin{Library: m.name, IsLibc: true})
		}
	}
}

// wrappedCall returns the one system call that some sites make, if it has a function and they supply none of its arguments.
func (r *recogniser) wrappedCall(sites []syscalls.Site) string {
	if len(sites) == 0 {
		return ""
	}
	known := r.p.Profile.Function(sites[0].Name)
	if known == nil || len(known.Type.Underlying().Params) == 0 { // any function may call getpid
		return ""
	}
	differs := func(s syscalls.Site) bool {
		return s.Name != sites[0].Name || s.Forwarded < len(known.Type.Underlying().Params)
	}
	if slices.ContainsFunc(sites, differs) {
		return ""
	}
	return known.Name
}
