// Package csource reads and writes C. The ways in are Read, ParseParam, Commands, SystemDirs,
// RestoreLocations and Write. The files named write* are the writer, and share no code with the reader.
//
// The reader takes the declarations of headers and sources. It preprocesses as GCC does and needs
// no compiler. Function bodies and initializers are skipped, not checked. A declaration that
// cannot be read, or a header that cannot be found, costs a warning and nothing else.
// The files named dialect* add what IDA, Ghidra and Binary Ninja export.
//
// The writer prints a header that includes nothing, since the program may carry its own size_t or
// FILE. Compiled for the program's target, every record has its size and every field its offset.
package csource

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// Limits on one translation unit, each many times what windows.h needs.
const (
	maxFileSize  = 64 << 20
	maxTokens    = 8 << 20
	maxWork      = 64 << 20 // tokens read, copied and rescanned by the preprocessor
	maxNesting   = 256      // of includes, macro calls, declarators, records and expressions
	maxSize      = int64(1) << 40
	maxAlignment = 1 << 28
	maxWarnings  = 1000
)

// Below maxWork, the preprocessor's budget grows with its input, so a short macro bomb fails early.
const (
	baseWork     = 4 << 20
	workPerToken = 256
)

// Unit is a translation unit.
type Unit struct {
	Path string
	Text string
	Flags
}

// reader holds what the units of one target share.
type reader struct {
	abi        *abi.ABI
	windows    bool
	system     []string
	library    func(name string) *ctype.Type
	predefined []token
	headers    map[string][]token

	// These belong to the current unit.
	flags    Flags
	dialect  dialect
	warnings []ctype.Warning
}

func (r *reader) warn(at position, format string, args ...any) {
	if len(r.warnings) == maxWarnings {
		format, args = "further warnings are left out: the limit is %d", []any{maxWarnings}
	}
	if len(r.warnings) <= maxWarnings {
		r.warnings = append(r.warnings, ctype.Warning{Message: at.String() + ": " + fmt.Sprintf(format, args...)})
	}
}

// Options apply to every unit.
type Options struct {
	Target ctype.Target
	System []string // the folders of system headers
	// Library, if set, returns the platform's type of a name, or nil. Decompilers use such types without a definition.
	Library func(name string) *ctype.Type
	// Prune drops what system headers declare and the unit does not use. It spares a unit that
	// declares nothing itself, and one that is a system header.
	Prune bool
}

// Read returns the declarations of each unit. It fails only if a unit exceeds a limit.
func Read(opts Options, units ...Unit) ([]*ctype.Program, error) {
	r := &reader{abi: abi.New(opts.Target), windows: opts.Target.OS == "windows", system: opts.System, headers: map[string][]token{}}
	if r.library = opts.Library; r.library == nil {
		r.library = func(string) *ctype.Type { return nil }
	}
	r.predefined = lex(builtinDir, predefine(r.abi), maxTokens)
	var programs []*ctype.Program
	for _, u := range units {
		var tokens []token
		r.warnings, r.flags = nil, u.Flags
		if err := attempt(func() { tokens = r.preprocess(u) }); err != nil {
			return nil, err
		}
		if r.dialect != plainC {
			tokens = joinNames(tokens)
		}
		p := r.newParser(u.Path, tokens)
		p.parse()
		isSystem := slices.ContainsFunc(r.system, func(dir string) bool { return strings.HasPrefix(u.Path, dir+"/") })
		if opts.Prune && len(p.own) > 0 && !isSystem {
			p.prune()
		}
		program := p.program // a copy, so that the tokens can be freed
		program.Target, program.Warnings, program.Sources = opts.Target, r.warnings, []string{u.Path}
		programs = append(programs, &program)
	}
	return programs, nil
}

// Resolver returns the type that a name stands for. The kind is Typedef for a bare name.
type Resolver func(kind ctype.Kind, name string) *ctype.Type

// ParseParam reads one declaration whose name is optional, such as "int (*compare)(T *, T *)".
func ParseParam(a *abi.ABI, text string, resolve Resolver) (ctype.Param, error) {
	if strings.Contains(text, "{") {
		return ctype.Param{}, errors.New("a definition cannot stand here")
	}
	p := (&reader{abi: a}).newParser("", lex("", text, maxTokens))
	p.resolve = resolve
	var d declarator
	if err := attempt(func() { d = p.declarator(p.specifiers()); p.expect("") }); err != nil {
		return ctype.Param{}, errors.New(err.message)
	}
	return ctype.Param{Name: d.name, Type: d.Type, Qual: d.qual}, nil
}
