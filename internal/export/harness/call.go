package harness

import (
	"fmt"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// defaultCapacity is what a constructor gets for a size: zero is often refused, or divided by.
const defaultCapacity = 64

// entryPoint returns the body of the fuzzer's entry point, which calls f once.
func (b *builder) entryPoint(f *ctype.Function, handles []*handle) []string {
	places, declarations := b.arguments(f)
	var data []place
	var construction, destruction, made []string
	for i, p := range places {
		h := handles[i]
		if h == nil {
			data = append(data, p)
			continue
		}
		data = append(data, place{typ: &ctype.Type{Kind: ctype.Void}}) // keeps its neighbours apart
		construction = append(construction, fmt.Sprintf("FUZZ_SET(%s, %s());", p.expr, b.construct(h.constructor, p.typ, i)))
		made = append(made, p.expr)
		if h.destructor != nil {
			line := fmt.Sprintf("if (%s && !FUZZ_IS_FREED(%[1]s)) %s((void *)%[1]s);", p.expr, b.callees[h.destructor])
			destruction = slices.Insert(destruction, 0, line)
		}
	}
	lines := slices.Concat([]string{"fuzz_start(fuzz_data, fuzz_length);", ""}, declarations, construction, b.fillAll(data))
	if len(places) > 0 {
		lines = append(lines, "")
	}
	call := b.call(f, places) + ";"
	if made != nil {
		call = fmt.Sprintf("if (%s) %s", strings.Join(made, " && "), call)
	}
	return slices.Concat(lines, []string{call}, destruction, []string{"fuzz_release();", "return 0;"})
}

// arguments returns a variable for each parameter of f, and the C that declares them as zeros.
func (b *builder) arguments(f *ctype.Function) (places []place, declarations []string) {
	places = b.parameters(b.names.Legal(f.Type, nil))
	for i := range places {
		p := &places[i]
		if ownName.MatchString(p.expr) || b.isCallee(p.expr) {
			p.expr = fmt.Sprintf("fuzz_argument_%d", i+1)
		}
		zero := "0"
		switch u := b.names.Underlying(p.typ); {
		case u.IsRecord() && u.Size == 0:
			b.fail("parameter %s has an incomplete type", p.expr)
		case u.IsRecord(), u.Kind == ctype.Unknown && !isWord(u.Size):
			zero = "{0}"
		case p.bound > 0 && u.Kind == ctype.Pointer && p.bound > maxSize/max(b.pointee(u).Size, 1):
			b.fail("parameter %s is an array beyond the limit of %d bytes", p.expr, maxSize)
		}
		declarations = append(declarations, fmt.Sprintf("%s = %s;", b.names.Spell(p.typ, p.expr, false), zero))
	}
	return places, declarations
}

func (b *builder) isCallee(id string) bool {
	for _, callee := range b.callees {
		if callee == id {
			return true
		}
	}
	return false
}

func (b *builder) call(f *ctype.Function, places []place) string {
	var arguments []string
	for _, p := range places {
		arguments = append(arguments, p.expr)
	}
	return fmt.Sprintf("%s(%s)", b.callees[f], strings.Join(arguments, ", "))
}

// construct returns a function that has the library make a handle of type t, for the parameter at an index.
// The constructor gets the fuzzer's bytes only as its input: other values might break its preconditions.
func (b *builder) construct(c constructor, t *ctype.Type, index int) string {
	places, body := b.arguments(c.function)
	body = append(body, "void *fuzz_made = 0;")
	done := map[*span]bool{}
	for i, s := range b.spans(places) {
		p := places[i]
		u := b.names.Underlying(p.typ)
		isSize := lengthName.MatchString(p.name) || b.isCapacity(p)
		switch {
		case i == c.param && c.delivery == inPlace:
			body = append(body, fmt.Sprintf("FUZZ_SET(%s, fuzz_made = fuzz_zeros(%d + FUZZ_SLACK));", p.expr, b.pointee(t).Size))
		case i == c.param:
			body = append(body, fmt.Sprintf("FUZZ_SET(%s, &fuzz_made);", p.expr))
		case s != nil && !slices.Contains(s.arrays, c.param):
			if !done[s] {
				body, done[s] = append(body, b.fillSpan(places, s)...), true
			}
		case b.isInput(p):
			body = append(body, b.fill(p)...)
		case len(u.Enumerators) > 0:
			body = append(body, fmt.Sprintf("%s = %s;", p.expr, b.names.Enumerator(u, 0)))
		case isSize && b.isInteger(p.typ):
			body = append(body, fmt.Sprintf("%s = %d;", p.expr, defaultCapacity))
		case madeUpName.MatchString(p.name) && b.isInteger(p.typ): // serves as a size and as a mode
			body = append(body, p.expr+" = 1;")
		}
	}
	call := b.call(c.function, places) + ";"
	if c.delivery == asResult {
		call = "fuzz_made = (void *)" + call
	}
	name := fmt.Sprintf("fuzz_make_handle_%d", index+1)
	complaint := quote("harness: " + c.function.Name + " made nothing; such inputs are skipped")
	b.add(fmt.Sprintf("static void *%s(void)", name), append(body, call, fmt.Sprintf("return fuzz_expect(fuzz_made, %s);", complaint)))
	return name
}
