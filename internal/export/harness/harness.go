// Package harness writes a fuzz harness for one function: a C file for libFuzzer and AFL++ that
// turns the fuzzer's bytes into arguments. docs/harness.md gives the rules.
package harness

import (
	"bytes"
	_ "embed" // the parts that every harness shares
	"fmt"
	"regexp"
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
	//go:embed c/main.c
	mainText string

	ownName = regexp.MustCompile(`^(fuzz_|FUZZ_|LLVMFuzzer|main$)`)
)

// Options says where a function comes from.
type Options struct {
	Source  string   // the name of the input, for the opening comment
	Library *Library // nil if the harness is to be linked with the function
}

// Generate returns the source of a harness for f.
func Generate(target ctype.Target, f *ctype.Function, opts Options) ([]byte, error) {
	// Only the signature matters, and it must not take one of the harness's own names.
	declared := *f
	declared.Locals = nil
	if ownName.MatchString(cname.Identifier(f.Name)) {
		declared.Name = "target_" + f.Name
	}
	part := &ctype.Program{Target: target, Functions: []*ctype.Function{&declared}}
	names := cname.Assign(part)
	binding, err := bind(f, names.Function(&declared), opts.Library)
	if err != nil {
		return nil, err
	}
	b := newBuilder(names)
	body := b.call(binding.callee, names.Legal(f.Type, nil))
	if b.err != nil {
		return nil, b.err
	}

	var out bytes.Buffer
	fmt.Fprintf(&out, "/*\n * A fuzz harness for %s. Build it with one of:\n *\n", cname.Comment(f.Name))
	for _, command := range []string{"clang -g -O1 -fsanitize=fuzzer,address", "afl-clang-fast -g -O1 -fsanitize=fuzzer"} {
		fmt.Fprintf(&out, " *     %s harness.c %s -o harness\n", command, binding.link)
	}
	out.WriteString(" */\n")
	if err := csource.Write(&out, part, csource.WriteOptions{Source: opts.Source, Names: names}); err != nil {
		return nil, err
	}
	out.WriteString(runtimeText + binding.text + "\n/* ---- Arguments ---- */\n\n")
	if len(b.prototypes) > 0 {
		out.WriteString(strings.Join(b.prototypes, ";\n") + ";\n\n")
	}
	out.WriteString(strings.Join(b.definitions, ""))
	out.WriteString(define("int LLVMFuzzerTestOneInput(const unsigned char *fuzz_data, fuzz_size fuzz_length)", body))
	out.Truncate(out.Len() - 1)
	out.WriteString(mainText)
	return out.Bytes(), nil
}

// call returns the body of the fuzzer's entry point.
func (b *builder) call(callee string, signature *ctype.Type) []string {
	lines := []string{"fuzz_start(fuzz_data, fuzz_length);", ""}
	var places []place
	arguments := b.names.Params(signature)
	for i, p := range signature.Params {
		if ownName.MatchString(arguments[i]) || arguments[i] == callee {
			arguments[i] = fmt.Sprintf("fuzz_argument_%d", i+1)
		}
		t, zero := p.Type, "0"
		switch u := b.names.Underlying(t); {
		case u.Kind == ctype.Array:
			t = &ctype.Type{Kind: ctype.Pointer, Elem: u.Elem}
		case u.Kind == ctype.Func:
			t = &ctype.Type{Kind: ctype.Pointer, Elem: t}
		case u.IsRecord() && u.Size == 0:
			b.fail("parameter %s has an incomplete type", arguments[i])
		case u.IsRecord(), u.Kind == ctype.Unknown && !isWord(u.Size):
			zero = "{0}"
		}
		lines = append(lines, fmt.Sprintf("%s = %s;", b.names.Spell(t, arguments[i], false), zero))
		places = append(places, place{expr: arguments[i], name: p.Name, typ: t, depth: "0"})
	}
	lines = append(lines, b.fillAll(places)...)
	if len(places) > 0 {
		lines = append(lines, "")
	}
	call := fmt.Sprintf("%s(%s);", callee, strings.Join(arguments, ", "))
	return append(lines, call, "fuzz_release();", "return 0;")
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
