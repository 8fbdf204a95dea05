package syscalls

import (
	_ "embed" // for kernel.h
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/profile"
)

// Most system calls take the arguments of the C library's function of the same name, and get its
// declaration with its purposes and sizes. This file lists the others.

//go:embed kernel.h
var kernelHeader string

// wrappers are the functions that have a call's arguments under another name.
var wrappers = map[string]string{
	"exit": "_exit", "exit_group": "_exit", "newfstatat": "fstatat", "fcntl64": "fcntl", "_newselect": "select", "eventfd2": "eventfd",
	"faccessat2": "faccessat", "pselect6": "pselect", "ugetrlimit": "getrlimit", "fadvise64": "posix_fadvise",
	"clock_gettime64": "__clock_gettime64", "clock_settime64": "__clock_settime64", "clock_nanosleep_time64": "__clock_nanosleep_time64",
	"utimensat_time64": "__utimensat64", "ppoll_time64": "__ppoll64", "getuid32": "getuid", "getgid32": "getgid", "geteuid32": "geteuid",
	"getegid32": "getegid", "setuid32": "setuid", "setgid32": "setgid", "chown32": "chown", "fchown32": "fchown", "lchown32": "lchown",
}

// extended are the calls that take more arguments than their function.
var extended = strings.Fields("waitid ppoll ppoll_time64 pselect6 epoll_pwait epoll_pwait2 preadv pwritev signalfd")

// obsolete are the calls that 32-bit processors keep for old programs, with arguments that no C library declares.
var obsolete = strings.Fields("stat fstat lstat select readdir getgroups setgroups getresuid getresgid sigaction sigprocmask " +
	"sigsuspend sigpending sigreturn statfs64 fstatfs64 syscall")

// prototype returns the declaration of a system call, or nil.
func (k *Kernel) prototype(name string) *profile.Function {
	target := k.p.Image.Target
	// The first mmap of 32-bit x86 takes its arguments in a struct.
	if target.PointerSize == 4 && slices.Contains(obsolete, name) || target.Arch == "x86-32" && name == "mmap" {
		return nil
	}
	if own := k.ownPrototypes()[name]; own != nil {
		own.Name = rawPrefix + name // no profile knows it
		return &profile.Function{Function: own}
	}
	wrapper, renamed := wrappers[name]
	if !renamed {
		wrapper = name
	}
	known := k.p.Profile.Function(wrapper)
	if known == nil {
		return nil
	}
	// Processors differ in how they split a wide argument, so the declaration stops before one.
	t := *known.Type.Underlying()
	wide := slices.IndexFunc(t.Params, func(p ctype.Param) bool { return p.Type.Size > int64(target.PointerSize) })
	if wide >= 0 {
		t.Params = t.Params[:wide]
	} else if !slices.Contains(extended, name) {
		return known
	}
	t.Variadic = true
	return withType(known, rawPrefix+name, &t)
}

func withType(known *profile.Function, name string, t *ctype.Type) *profile.Function {
	f := *known
	f.Function = &ctype.Function{Name: name, Type: t, NoReturn: known.NoReturn}
	return &f
}

func (k *Kernel) ownPrototypes() map[string]*ctype.Function {
	if k.own != nil {
		return k.own
	}
	k.own = map[string]*ctype.Function{}
	options := csource.Options{Target: k.p.Image.Target}
	programs, _ := csource.Read(options, csource.Unit{Path: "kernel.h", Text: kernelHeader}) // it is far within the limits
	for _, f := range programs[0].Functions {
		k.own[f.Name] = f
	}
	return k.own
}

// afterNumber is a declaration as the C library's syscall function takes it: with the number first, and a long for a result.
func afterNumber(known, syscall *profile.Function, name string) *profile.Function {
	own, through := known.Type.Underlying(), syscall.Type.Underlying()
	t := &ctype.Type{Kind: ctype.Func, Elem: through.Elem, Params: slices.Concat(through.Params[:1], own.Params), Variadic: own.Variadic}
	if own.Elem.Underlying().Kind == ctype.Pointer {
		t.Elem = own.Elem
	}
	f := withType(&profile.Function{Function: known.Function}, name, t)
	for _, r := range known.Scheme {
		if shifted, ok := shiftRelation(r); ok {
			f.Scheme = append(f.Scheme, shifted)
		}
	}
	for _, s := range known.Spans {
		shifted := profile.Span{Pointer: s.Pointer + 1}
		for _, size := range s.Size {
			shifted.Size = append(shifted.Size, size+1)
		}
		f.Spans = append(f.Spans, shifted)
	}
	return f
}

// shiftRelation moves a relation's parameters one place on. One about the result is dropped, since that has another type.
func shiftRelation(r constraint.Relation) (constraint.Relation, bool) {
	for _, path := range []*constraint.Path{&r.Left, &r.Right} {
		if path.Base != "self" || len(path.Labels) == 0 {
			continue
		}
		if path.Labels[0].Kind != constraint.In {
			return r, false
		}
		path.Labels = slices.Clone(path.Labels)
		path.Labels[0].Offset++
	}
	return r, true
}
