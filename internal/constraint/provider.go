package constraint

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/retyper/retyper/internal/ctype"
)

// provider reads the JSON that GrammaTech's Ghidra plugin hands to its provider.
type provider struct {
	source
	decoder *json.Decoder
	program *Program
	index   map[string]int32 // of each function in the program
	bodies  []jsonArray      // the constraints of each function

	scanner
	builder Builder
	names   map[string]TermID // the variables of the current function, but not its constants
}

// jsonArray is an array of strings, and where it starts.
type jsonArray struct {
	items  []string
	offset int
}

func parseProvider(ctx context.Context, f source) (*Program, error) {
	p := &provider{source: f, decoder: json.NewDecoder(strings.NewReader(f.text)),
		program: &Program{Lattice: NewProviderLattice()}, index: map[string]int32{}}
	if err := p.document(); err != nil {
		return nil, err
	}
	for i, proc := range p.program.Procedures {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p.builder.Start(proc)
		p.names = map[string]TermID{}
		proc.Constraints = slices.Grow(proc.Constraints, len(p.bodies[i].items))
		for j, text := range p.bodies[i].items {
			if p.constraint(text); p.err != nil {
				return nil, p.errorAt(p.offsetIn(p.bodies[i], j, p.pos), "in function %s: %w", spell(proc.Name), p.err)
			}
		}
	}
	return p.program, nil
}

func (p *provider) document() error {
	missing := []string{"constraints", "language", "callgraph"}
	err := p.members("a JSON object with language, constraints and callgraph", func(key string) error {
		missing = slices.DeleteFunc(missing, func(k string) bool { return k == key })
		switch key {
		case "language":
			return p.language()
		case "constraints":
			return p.members("an object of constraints by function", func(name string) (err error) {
				i := p.function(name, Defined)
				p.bodies[i], err = p.strings("constraints", name)
				return err
			})
		case "callgraph":
			return p.members("an object of callees by function", func(name string) error {
				p.function(name, External)
				callees, err := p.strings("callees", name)
				for _, callee := range callees.items {
					p.function(callee, External)
				}
				return err
			})
		}
		return p.syntax(p.decoder.Decode(new(json.RawMessage)))
	})
	if err != nil {
		return err
	}
	if end := int(p.decoder.InputOffset()); strings.TrimSpace(p.text[end:]) != "" {
		return p.errorAt(p.tokenAfter(end), "more text follows the JSON object")
	}
	if len(missing) > 0 {
		return p.errorAt(p.tokenAfter(0), "the JSON has no %q, so it is not the input of the Ghidra provider", missing[0])
	}
	return nil
}

// function returns the index of a function. One that has no list of constraints is External.
func (p *provider) function(name string, kind ProcedureKind) int32 {
	i, ok := p.index[name]
	if !ok {
		i = int32(len(p.bodies))
		p.index[name], p.bodies = i, append(p.bodies, jsonArray{})
		p.program.Procedures = append(p.program.Procedures, &Procedure{Name: name, Kind: kind})
	}
	if kind == Defined {
		p.program.Procedures[i].Kind = kind
	}
	return i
}

func (p *provider) language() error {
	offset := p.nextToken()
	language, err := p.string("a language such as x86/little/64/default")
	if err != nil {
		return err
	}
	target, ok := languageTarget(language)
	if !ok {
		return p.errorAt(offset, "language %.80q is not supported: the processor must be x86, ARM or AARCH64", language)
	}
	p.program.Target = target
	return nil
}

// languageTarget looks for words anywhere in the text. The plugin writes x86/little/64/default,
// but the Python provider also takes short forms such as ARM32.
func languageTarget(language string) (target ctype.Target, ok bool) {
	has := func(word string) bool { return strings.Contains(strings.ToLower(language), word) }
	switch {
	case has("x86") && has("64"):
		target.Arch, target.PointerSize = "x86-64", 8
	case has("x86"):
		target.Arch, target.PointerSize = "x86-32", 4
	case has("aarch64") && has("32"):
		target.Arch, target.PointerSize = "arm64", 4
	case has("aarch64"), has("arm") && has("64") && !has("32"):
		target.Arch, target.PointerSize = "arm64", 8
	case has("arm"):
		target.Arch, target.PointerSize = "arm", 4
	case has("mips") && !has("64"):
		target.Arch, target.PointerSize, target.BigEndian = "mips", 4, has("big")
	case has("riscv") && has("64"):
		target.Arch, target.PointerSize = "riscv64", 8
	case has("riscv"):
		target.Arch, target.PointerSize = "riscv32", 4
	default:
		return target, false
	}
	target.OS = "linux"
	return target, true
}

// syntax places an error of the JSON decoder.
func (p *provider) syntax(err error) error {
	if err == nil {
		return nil
	}
	// The decoder's offsets count from the value that it was reading, so check the whole again.
	var bad *json.SyntaxError
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		!errors.As(json.Unmarshal([]byte(p.text), new(json.RawMessage)), &bad) {
		return p.errorAt(len(p.text), "the JSON ends too early")
	}
	return p.errorAt(int(bad.Offset)-1, "not valid JSON: %w", bad)
}

// members reads an object, leaving each value to the callback.
func (p *provider) members(what string, value func(key string) error) error {
	offset := p.nextToken()
	if token, err := p.decoder.Token(); err != nil {
		return p.syntax(err)
	} else if token != json.Delim('{') {
		return p.errorAt(offset, "expected %s", what)
	}
	for p.decoder.More() {
		key, err := p.string("a key")
		if err == nil {
			err = value(key)
		}
		if err != nil {
			return err
		}
	}
	_, err := p.decoder.Token()
	return p.syntax(err)
}

func (p *provider) strings(what, function string) (jsonArray, error) {
	list := jsonArray{offset: p.nextToken()}
	err := p.decoder.Decode(&list.items)
	if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
		return list, p.errorAt(list.offset, "the %s of %s must be an array of strings", what, spell(function))
	}
	return list, p.syntax(err)
}

func (p *provider) string(what string) (string, error) {
	offset := p.nextToken()
	token, err := p.decoder.Token()
	text, ok := token.(string)
	if err == nil && !ok {
		return "", p.errorAt(offset, "expected %s, as a string", what)
	}
	return text, p.syntax(err)
}

func (p *provider) nextToken() int { return p.tokenAfter(int(p.decoder.InputOffset())) }

func (p *provider) tokenAfter(offset int) int {
	return len(p.text) - len(strings.TrimLeft(p.text[offset:], " \t\n,:"))
}

// offsetIn returns where the file spells byte pos of an item, allowing for escapes.
func (p *provider) offsetIn(list jsonArray, item, pos int) int {
	again := json.NewDecoder(strings.NewReader(p.text[list.offset:]))
	for range 1 + item {
		_, _ = again.Token() // the array has been read once without error
	}
	offset := p.tokenAfter(list.offset+int(again.InputOffset())) + len(`"`)
	for _, r := range list.items[item][:pos] {
		switch rest := p.text[offset:]; {
		case strings.HasPrefix(rest, `\u`):
			offset += len(`\u0000`) * utf16.RuneLen(r)
		case strings.HasPrefix(rest, `\`):
			offset += len(`\n`)
		default:
			offset += utf8.RuneLen(r)
		}
	}
	return offset
}

// constraint reads the provider's grammar, in which a name has no quotes and may hold any
// punctuation but a dot.
func (p *provider) constraint(text string) {
	p.reset(text)
	left := Path{p.bareName(), p.labelRun()}
	p.operator()
	right := Path{p.bareName(), p.labelRun()}
	p.end()
	if left.Base == "void" && left.Labels == nil && slices.Equal(right.Labels, []Label{{Kind: Out}}) {
		return // there is no result to bound
	}
	c := Constraint{Left: p.term(left), Right: p.term(right)}
	// The plugin bounds every operand of an addition by an integer, even one that is a pointer.
	word := Var{Kind: Constant, Ref: int32(Int32)}
	if p.program.Target.PointerSize == 8 {
		word.Ref = int32(Int64)
	}
	for _, t := range c.Operands() {
		c.Weak = c.Weak || t != NoTerm && p.builder.Vars[p.builder.Terms[t].Var] == word
	}
	p.builder.Constraints = appendSubtype(p.builder.Constraints, c)
}

// oddWidth matches the plugin's names for numbers, of which the lattice has only some.
var oddWidth = regexp.MustCompile(`^(u?int|float)\d+$`)

func (p *provider) term(path Path) TermID {
	name, labels := path.Base, path.Labels
	for i := range labels {
		if labels[i].Count == 1 {
			labels[i].Count = 0
		}
	}
	b := &p.builder
	if labels == nil {
		a, ok := p.program.Lattice.Lookup(name)
		isNumber := Int8 <= a && a <= Double
		switch {
		case ok && (isNumber || a == Void), strings.HasPrefix(name, "#"):
			return b.Constant(p.program.Lattice.Intern(name))
		case isBlank(name), strings.IndexAny(name, "iuf") == 0 && oddWidth.MatchString(name):
			return NoTerm
		}
	}
	base, ok := p.names[name]
	if !ok {
		switch callee, function := p.index[name]; {
		case name == b.Name:
			base = b.Self()
		case function:
			base = b.Fresh(Var{Kind: Instance, Ref: callee, Name: name})
		case isBlank(name):
			return NoTerm
		default:
			base = b.Fresh(Var{Name: name})
		}
		p.names[name] = base
	}
	return b.Derive(base, labels...)
}

// bareName reads up to a dot or a space. Only the name of a function can have spaces in it.
func (p *provider) bareName() string {
	p.skipSpace()
	name, _, _ := strings.Cut(p.rest(), ".")
	if _, function := p.index[name]; !function {
		if n := strings.IndexFunc(name, func(r rune) bool { return r == '⊑' || unicode.IsSpace(r) }); n >= 0 {
			name = name[:n]
		}
		if name == "" {
			p.expected("a name")
		}
	}
	p.pos += len(name)
	return name
}
