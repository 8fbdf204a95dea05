// Package harness writes a fuzz harness for one function: a C file for libFuzzer and AFL++ that
// turns the fuzzer's bytes into arguments. docs/harness.md gives the rules.
package harness

import (
	"bytes"
	_ "embed" // the parts that every harness shares
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/csource"
)

var (
	//go:embed c/runtime.c
	runtimeText string
	//go:embed c/library.c
	libraryText string
	//go:embed c/coverage.c
	coverageText string
	//go:embed c/main.c
	mainText string

	ownName = regexp.MustCompile(`^(fuzz_|FUZZ_|LLVMFuzzer|main$)`)
)

// Options says where a function comes from.
type Options struct {
	Source  string   // the name of the input, for the opening comment
	Library *Library // nil if the harness is to be linked with the function
	// Functions are the library's functions, for their constructors, destructors and basic blocks.
	Functions []*ctype.Function
}

// Harness is a C file, and the reasons to doubt a crash that it finds.
type Harness struct {
	Source   []byte
	Warnings []string
}

// Generate returns a harness for f.
func Generate(target ctype.Target, f *ctype.Function, opts Options) (*Harness, error) {
	result := &Harness{}
	warn := func(format string, args ...any) {
		result.Warnings = append(result.Warnings, fmt.Sprintf(format, args...))
	}
	handles := findHandles(target, f, opts, warn)
	called := calledFunctions(f, handles)
	part := &ctype.Program{Target: target}
	for _, f := range called {
		part.Functions = append(part.Functions, prototype(f))
	}
	b := newBuilder(cname.Assign(part))
	support, link := runtimeText, "SOURCES_OR_LIBRARY"
	if opts.Library.isLoaded() {
		support, link = runtimeText+libraryText, "-ldl"
	}
	for i, f := range called {
		alias := "fuzz_target"
		if i > 0 {
			alias = fmt.Sprint("fuzz_call_", i)
		}
		binding, err := bind(f, b.names.Function(part.Functions[i]), alias, opts.Library)
		if err != nil {
			return nil, err
		}
		b.callees[f], support = binding.callee, support+binding.text
	}
	body := b.entryPoint(f, handles)
	if b.err != nil {
		return nil, b.err
	}
	coverage := opts.Library.coverage(opts.Functions, warn)

	var out bytes.Buffer
	out.WriteString(openingComment(f, link, result.Warnings))
	if err := csource.Write(&out, part, csource.WriteOptions{Source: opts.Source, Names: b.names}); err != nil {
		return nil, err
	}
	out.WriteString(support + "\n/* ---- Arguments ---- */\n\n")
	if len(b.prototypes) > 0 {
		out.WriteString(strings.Join(b.prototypes, ";\n") + ";\n\n")
	}
	out.WriteString(strings.Join(b.definitions, ""))
	out.WriteString(define("int LLVMFuzzerTestOneInput(const unsigned char *fuzz_data, fuzz_size fuzz_length)", body))
	out.Truncate(out.Len() - 1)
	out.WriteString(mainText + coverage)
	result.Source = out.Bytes()
	return result, nil
}

func findHandles(target ctype.Target, f *ctype.Function, opts Options, warn func(string, ...any)) []*handle {
	finder := handleFinder{target: f, warn: warn}
	for _, other := range opts.Functions {
		if other != f && isPublic(other, opts.Library) {
			finder.candidates = append(finder.candidates, other)
		}
	}
	finder.names = cname.Assign(&ctype.Program{Target: target, Functions: append([]*ctype.Function{f}, finder.candidates...)})
	return finder.find()
}

// calledFunctions returns f, then the constructors and destructors, each once.
func calledFunctions(f *ctype.Function, handles []*handle) []*ctype.Function {
	called := []*ctype.Function{f}
	for _, h := range handles {
		if h == nil {
			continue
		}
		for _, helper := range []*ctype.Function{h.function, h.destructor} {
			if helper != nil && !slices.Contains(called, helper) {
				called = append(called, helper)
			}
		}
	}
	return called
}

// prototype returns f as the harness declares it: with no locals, and none of the harness's own names.
func prototype(f *ctype.Function) *ctype.Function {
	declared := *f
	declared.Locals = nil
	if ownName.MatchString(cname.Identifier(f.Name)) {
		declared.Name = "target_" + f.Name
	}
	return &declared
}

func openingComment(f *ctype.Function, link string, warnings []string) string {
	text := fmt.Sprintf("/*\n * A fuzz harness for %s. Build it with one of:\n *\n", cname.Comment(f.Name))
	for _, command := range []string{"clang -g -O1 -fsanitize=fuzzer,address", "afl-clang-fast -g -O1 -fsanitize=fuzzer"} {
		text += fmt.Sprintf(" *     %s harness.c %s -o harness\n", command, link)
	}
	for _, warning := range warnings {
		text += fmt.Sprintf(" *\n * Warning: %s.\n", cname.Comment(warning))
	}
	return text + " */\n"
}

func define(prototype string, body []string) string {
	return strings.Join(block(prototype+" ", body), "\n") + "\n\n"
}

func block(opening string, body []string) []string {
	lines := []string{opening + "{"}
	for _, line := range body {
		lines = append(lines, strings.TrimRight("    "+line, " "))
	}
	return append(lines, "}")
}
