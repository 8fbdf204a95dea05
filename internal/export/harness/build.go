package harness

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

const (
	maxSize    = 64 << 20 // of a record or an array: it is allocated for every input
	maxNesting = 1000     // types within or behind one another
)

// builder writes the C that fills in values. A record, and a pointer to a type that needs more
// than bytes, each get a function.
type builder struct {
	classifier
	callees     map[*ctype.Function]string // what to call for each function of the library
	fillers     map[*ctype.Type]string     // by record
	makers      map[*ctype.Type]string     // by pointee
	open        map[*ctype.Type]int        // types that are being filled, so that a pointer to one closes a cycle
	prototypes  []string
	definitions []string
	nesting     int
	err         error
}

func newBuilder(names *cname.Names) *builder {
	return &builder{classifier: classifier{names}, callees: map[*ctype.Function]string{},
		fillers: map[*ctype.Type]string{}, makers: map[*ctype.Type]string{}, open: map[*ctype.Type]int{}}
}

func (b *builder) fail(format string, args ...any) {
	if b.err == nil {
		b.err = fmt.Errorf(format, args...)
	}
}

func statement(format string, args ...any) []string { return []string{fmt.Sprintf(format, args...)} }

// fillAll fills the parameters of a function or the fields of a struct.
func (b *builder) fillAll(places []place) (lines []string) {
	for i, p := range places {
		places[i] = b.boolsAsBytes(p)
	}
	done := map[*span]bool{}
	for i, s := range b.spans(places) {
		if s == nil {
			lines = append(lines, b.fill(places[i])...)
		} else if !done[s] {
			done[s] = true
			lines = append(lines, b.fillSpan(places, s)...)
		}
	}
	return lines
}

func (b *builder) fillSpan(places []place, s *span) []string {
	var body []string
	most := "FUZZ_BYTES"
	measured := places[s.arrays[len(s.arrays)-1]]
	isGuess := madeUpName.MatchString(places[s.lengths[0]].name)
	if !isScalar(b.pointee(measured.typ)) {
		most = fmt.Sprintf("fuzz_may_grow(%s) ? FUZZ_ITEMS : 0", measured.depth)
	}
	for _, i := range s.lengths {
		p := places[i]
		holder := b.pointee(p.typ)
		if holder == nil {
			holder = p.typ
			body = append(body, p.expr+" = fuzz_n;")
		} else {
			body = append(body, fmt.Sprintf("FUZZ_SET(%s, fuzz_pointer_to(fuzz_n, %d, %s));", p.expr, holder.Size, slack(isGuess)))
		}
		if holder.Size == 1 && most == "FUZZ_BYTES" {
			most = "127"
		}
	}
	for _, i := range s.arrays {
		p := places[i]
		value := b.array(p, "fuzz_n", isGuess || p != measured)
		if p.bound > 0 {
			value, most = b.pointer(p), fmt.Sprintf("FUZZ_MIN(%s, %d)", most, p.bound)
		}
		body = append(body, fmt.Sprintf("FUZZ_SET(%s, %s);", p.expr, value))
	}
	return block("", slices.Insert(body, 0, "fuzz_size fuzz_n = fuzz_count("+most+");"))
}

// slack is the room to leave after a block. If its size is a guess, an access beyond it proves no bug.
func slack(isGuess bool) string {
	if isGuess {
		return "FUZZ_SLACK"
	}
	return "0"
}

func (b *builder) fill(p place) []string {
	p = b.boolsAsBytes(p)
	t := b.names.Underlying(p.typ)
	b.nesting++
	b.open[t]++
	defer func() { b.nesting--; b.open[t]-- }()
	switch {
	case b.nesting > maxNesting:
		b.fail("its types nest beyond the limit of %d levels", maxNesting)
	case t.Size > maxSize:
		b.fail("it needs a type of %d bytes, beyond the limit of %d", t.Size, maxSize)
	}
	switch {
	case b.err != nil, t.Kind == ctype.Void, t.Kind == ctype.Func:
		return nil
	case b.typedefIs(p.typ, isLock):
		return nil // zeros are a free lock; anything else would hang
	case t.Kind == ctype.Pointer:
		return statement("FUZZ_SET(%s, %s);", p.expr, b.pointer(p))
	case t.Kind == ctype.Array:
		return b.fillArray(p, t)
	case t.IsRecord() && len(t.Fields) > 0:
		return statement("%s((void *)&%s, %s);", b.filler(t), p.expr, p.depth)
	case t.IsRecord():
		return nil
	case t.Kind == ctype.Bool:
		return statement("%s = fuzz_number(1) & 1;", p.expr)
	case len(t.Enumerators) > 0 && isWord(t.Size):
		var values []string
		for i := range t.Enumerators {
			values = append(values, b.names.Enumerator(t, i))
		}
		return statement("%s = (long long[]){%s}[fuzz_count(%d)];", p.expr, strings.Join(values, ", "), len(values)-1)
	case t.Kind == ctype.Int && b.isDescriptor(p.typ):
		return statement("%s = fuzz_descriptor();", p.expr)
	case p.bits > 0 || t.Kind != ctype.Float && isWord(t.Size):
		return statement("%s = fuzz_number(%d);", p.expr, min(t.Size, 8))
	}
	return statement("fuzz_read(&%s, sizeof %[1]s);", p.expr)
}

func (b *builder) fillArray(p place, t *ctype.Type) []string {
	elem := b.names.Underlying(t.Elem)
	switch {
	case t.Count == 0:
		return nil // see isOpenEnded
	case elem.Kind == ctype.Char:
		return statement("fuzz_read(&%s, fuzz_count(sizeof %[1]s - 1));", p.expr)
	case isScalar(elem):
		return statement("fuzz_read(&%s, sizeof %[1]s);", p.expr)
	}
	i := "fuzz_i" + strconv.Itoa(strings.Count(p.expr, "[")+1)
	body := b.fill(place{expr: p.expr + "[" + i + "]", typ: t.Elem, depth: p.depth})
	return block(fmt.Sprintf("for (fuzz_size %s = 0; %[1]s < %d; %[1]s++) ", i, t.Count), body)
}

// pointer returns an expression for a pointer with no length beside it.
func (b *builder) pointer(p place) string {
	elem := b.pointee(p.typ)
	switch {
	case elem.Kind == ctype.Func:
		return "fuzz_callback()"
	case p.bound > 0 && b.isText(p.typ):
		return b.array(p, fmt.Sprint(p.bound-1), false) // and the terminator
	case p.bound > 0 && elem.Size > 0:
		return b.array(p, fmt.Sprint(p.bound), false)
	case elem.IsRecord() && isStream(elem):
		return "fuzz_stream()"
	case b.isText(p.typ) && b.names.Underlying(p.typ).Const, b.isText(p.typ) && p.depth != "0":
		return b.array(p, "fuzz_count(FUZZ_BYTES)", madeUpName.MatchString(p.name))
	case isScalar(elem): // perhaps an output, so it needs room
		return "fuzz_open_ended(0)"
	case elem.Size == 0, b.typedefIs(b.names.Underlying(p.typ).Elem, isLock):
		return "fuzz_zeros(FUZZ_BYTES)"
	}
	count, condition := "1", fmt.Sprintf("fuzz_may_nest(%s)", p.depth)
	if elem.Kind == ctype.Pointer {
		count = "1 + fuzz_count(FUZZ_ITEMS - 1)"
	}
	if b.open[elem] > 0 { // a list or a tree, which the input may end here
		condition = fmt.Sprintf("fuzz_goes_on(%s)", p.depth)
	}
	if p.depth == "0" {
		return b.array(p, count, false)
	}
	return fmt.Sprintf("%s ? %s : 0", condition, b.array(p, count, false))
}

// array returns an expression for a pointer to count elements.
func (b *builder) array(p place, count string, isGuess bool) string {
	elem := b.pointee(p.typ)
	switch {
	case b.isText(p.typ):
		return fmt.Sprintf("fuzz_string(%s, %d, %s)", count, elem.Size, slack(isGuess))
	case isScalar(elem) && elem.Size > 1:
		return fmt.Sprintf("fuzz_buffer(%s * %d, %s)", count, elem.Size, slack(isGuess))
	case isScalar(elem):
		return fmt.Sprintf("fuzz_buffer(%s, %s)", count, slack(isGuess))
	}
	return fmt.Sprintf("%s(%s, %s)", b.maker(elem), count, strings.TrimPrefix(p.depth+" + 1", "0 + "))
}

// maker returns the function that allocates and fills an array of t.
func (b *builder) maker(t *ctype.Type) string {
	if name, ok := b.makers[t]; ok {
		return name
	}
	name := "fuzz_make_" + strconv.Itoa(len(b.makers)+1)
	if t.IsRecord() {
		name = "fuzz_new_" + b.names.Type(t)
	}
	b.makers[t] = name
	allocation := "fuzz_zeros(fuzz_n * sizeof *fuzz_p)"
	switch {
	case t.Kind == ctype.Pointer:
		allocation = "fuzz_zeros((fuzz_n + 1) * sizeof *fuzz_p)" // and a null at the end
	case isOpenEnded(t):
		allocation = "fuzz_open_ended(fuzz_n * sizeof *fuzz_p)"
	case isInferred(t):
		allocation = "fuzz_zeros(fuzz_n * sizeof *fuzz_p + FUZZ_SLACK)"
	}
	body := statement("%s = %s;", b.names.Declare(&ctype.Type{Kind: ctype.Pointer, Elem: t}, "fuzz_p"), allocation)
	element := b.fill(place{expr: "fuzz_p[fuzz_i]", typ: t, depth: "fuzz_depth"})
	body = append(body, block("for (fuzz_size fuzz_i = 0; fuzz_i < fuzz_n; fuzz_i++) ", element)...)
	b.add(fmt.Sprintf("static void *%s(fuzz_size fuzz_n, int fuzz_depth)", name), append(body, "return fuzz_p;"))
	return name
}

// filler returns the function that fills a record.
func (b *builder) filler(t *ctype.Type) string {
	if name, ok := b.fillers[t]; ok {
		return name
	}
	name := "fuzz_fill_" + b.names.Type(t)
	b.fillers[t] = name
	body := b.members(t)
	b.add(fmt.Sprintf("static void %s(%s, int fuzz_depth)", name, b.names.Spell(t, "*fuzz_p", false)), body)
	return name
}

// members fills every field of a struct, or one of a union.
func (b *builder) members(t *ctype.Type) (lines []string) {
	var places []place
	var anonymous [][]string
	for i, f := range t.Fields {
		switch {
		case f.Offset < 0 || f.Offset > t.Size: // the header leaves it out
		case b.names.Inline(f.Type):
			anonymous = append(anonymous, b.members(f.Type))
		case f.Name != "" || f.BitSize == 0:
			expr := "fuzz_p->" + b.names.Field(t, i)
			places = append(places, place{expr: expr, name: f.Name, typ: f.Type, bits: f.BitSize, depth: "fuzz_depth"})
		}
	}
	if t.Kind == ctype.Struct {
		return append(b.fillAll(places), slices.Concat(anonymous...)...)
	}
	var choices [][]string
	for _, p := range places {
		choices = append(choices, b.fill(p))
	}
	choices = append(choices, anonymous...)
	for i, choice := range choices {
		lines = append(lines, block(fmt.Sprintf("case %d: ", i), append(choice, "break;"))...)
	}
	return block(fmt.Sprintf("switch (fuzz_count(%d)) ", max(len(choices)-1, 0)), lines)
}

func (b *builder) add(prototype string, body []string) {
	b.prototypes = append(b.prototypes, prototype)
	b.definitions = append(b.definitions, define(prototype, body))
}
