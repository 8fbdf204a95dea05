package svd

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// Limits. The largest chips have about 20,000 registers.
const (
	maxElements = 1 << 21 // counted as they are expanded and searched
	maxDepth    = 16      // of clusters, and of derivations
	maxOffset   = 1 << 30
	maxWarnings = 20
)

type builder struct {
	abi     *abi.ABI
	root    *element
	out     *ctype.Program
	structs map[string]*ctype.Type // by layout
	taken   map[string]bool        // the names of types and handlers
	spent   int
}

func (b *builder) warn(format string, args ...any) {
	if len(b.out.Warnings) < maxWarnings {
		b.out.Warnings = append(b.out.Warnings, ctype.Warning{Message: fmt.Sprintf(format, args...)})
	}
}

func (b *builder) spend(n int) bool {
	b.spent += n
	return b.spent <= maxElements
}

// number reads decimal, hexadecimal with 0x, or binary with #.
func number(text string) (uint64, bool) {
	text, radix := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "+"), 10
	if digits, ok := strings.CutPrefix(text, "0x"); ok {
		text, radix = digits, 16
	} else if digits, ok := strings.CutPrefix(text, "#"); ok {
		text, radix = digits, 2
	}
	n, err := strconv.ParseUint(text, radix, 64)
	return n, err == nil
}

// derive fills in what an element leaves to the one that it is derived from, which is a sibling or has a path such as UART0.CTRL.
func (b *builder) derive(e element, siblings []element) element {
	for depth, path := 0, strings.TrimSpace(e.DerivedFrom); path != ""; depth++ {
		from := b.find(path, siblings)
		if from == nil || depth == maxDepth {
			b.warn("%.60q is derived from %.60q, which does not exist or leads back to it", e.Name, path)
			break
		}
		e.Group, e.StructName = cmp.Or(e.Group, from.Group), cmp.Or(e.StructName, from.StructName)
		e.Size, e.Offset = cmp.Or(e.Size, from.Size), cmp.Or(e.Offset, from.Offset)
		if e.Dim == "" && strings.Contains(e.Name, "%s") {
			e.Dim, e.Increment, e.Indices = from.Dim, from.Increment, from.Indices
		}
		// Its own come first, and so win their offsets.
		if inherited := from.children(); b.spend(len(inherited)) {
			e.InnerClusters = slices.Concat(e.InnerClusters, inherited)
		}
		path = strings.TrimSpace(from.DerivedFrom)
	}
	e.Name = strings.TrimSpace(e.Name)
	return e
}

func (b *builder) find(path string, scope []element) (found *element) {
	names := strings.Split(path, ".")
	if len(names) > 1 {
		scope = b.root.Peripherals
	}
	for _, name := range names {
		i := slices.IndexFunc(scope, func(e element) bool { return strings.TrimSpace(e.Name) == name })
		if i < 0 || !b.spend(1+len(scope)/16) {
			return nil
		}
		found, scope = &scope[i], scope[i].children()
	}
	return found
}

func (b *builder) addPeripherals() {
	groups := map[string][]*ctype.Type{}
	var order []string
	for _, p := range b.root.Peripherals {
		p = b.derive(p, b.root.Peripherals)
		base, ok := number(p.Base)
		if !ok {
			b.warn("peripheral %.60q has no base address", p.Name)
			continue
		}
		t := b.record(&p, cmp.Or(p.Size, b.root.Size, "32"), 0)
		if t == nil {
			continue
		}
		for _, f := range b.expand(&p, t, 0) {
			b.out.Globals = append(b.out.Globals, &ctype.Global{Name: f.Name, Address: base + uint64(f.Offset), HasAddress: true, Type: f.Type})
		}
		if group := strings.TrimSpace(p.Group); group != "" && p.StructName == "" && len(groups[group]) < 2 && !slices.Contains(groups[group], t) {
			groups[group], order = append(groups[group], t), append(order, group)
		}
	}
	// USART_Type is a better name than USART6_Type, if all of the group have that layout.
	for _, group := range order {
		if name := group + "_Type"; len(groups[group]) == 1 && !b.taken[name] {
			groups[group][0].Name, b.taken[name] = name, true
		}
	}
}

// record returns the struct of a peripheral or a cluster, or nil if it has no register. Equal layouts share one.
func (b *builder) record(e *element, bits string, depth int) *ctype.Type {
	var fields []ctype.Field
	children := e.children()
	for _, child := range children {
		if !b.spend(1) || depth == maxDepth {
			return nil
		}
		child = b.derive(child, children)
		var t *ctype.Type
		if size := cmp.Or(child.Size, bits); child.XMLName.Local == "cluster" {
			t = b.record(&child, size, depth+1)
		} else {
			t = b.register(size)
		}
		if offset, ok := number(child.Offset); !ok || offset > maxOffset {
			b.warn("%.60q in %.60q has no offset that can be used", child.Name, e.Name)
		} else if t != nil {
			fields = append(fields, b.expand(&child, t, int64(offset))...)
		}
	}
	if fields = disjoint(fields); len(fields) == 0 {
		return nil
	}
	size := sizeOf(fields)
	if step, ok := number(e.Increment); ok && e.Dim != "" && step <= maxOffset {
		size = max(size, int64(step))
	}
	key := fmt.Append(nil, size)
	for _, f := range fields {
		key = fmt.Appendf(key, " %q %d %d %q", f.Name, f.Offset, f.Type.Size, elementOf(f.Type).Name)
	}
	if b.structs[string(key)] == nil {
		b.structs[string(key)] = b.newStruct(cmp.Or(strings.TrimSpace(e.StructName), plainName(e.Name)), fields, size)
	}
	return b.structs[string(key)]
}

func (b *builder) newStruct(stem string, fields []ctype.Field, size int64) *ctype.Type {
	name := stem + "_Type"
	if b.taken[name] {
		name = fmt.Sprintf("%s_%d_Type", stem, len(b.taken))
	}
	b.taken[name] = true
	return &ctype.Type{Kind: ctype.Struct, Name: name, Size: size, Fields: fields}
}

func elementOf(t *ctype.Type) *ctype.Type {
	if t.Kind == ctype.Array {
		return t.Elem
	}
	return t
}

// register returns the smallest integer of so many bits.
func (b *builder) register(bits string) *ctype.Type {
	n, ok := number(bits)
	if !ok || n == 0 {
		n = 32
	}
	size := int64(1)
	for size < 8 && uint64(8*size) < n {
		size *= 2
	}
	return b.abi.Integer(size, ctype.Unsigned)
}

func plainName(name string) string { return strings.NewReplacer("[%s]", "", "%s", "").Replace(name) }

// expand returns the fields of an element: one, an array for NAME[%s], or several for NAME%s.
func (b *builder) expand(e *element, t *ctype.Type, offset int64) (fields []ctype.Field) {
	count, _ := number(e.Dim)
	step, _ := number(e.Increment)
	field := func(name string, offset int64, t *ctype.Type) {
		fields = append(fields, ctype.Field{Name: name, Offset: offset, Type: t, Qual: ctype.VolatileQual})
	}
	switch {
	case count == 0:
		field(plainName(e.Name), offset, t)
	case count > maxOffset || step > maxOffset || count*step > maxOffset:
		b.warn("the array %.60q is too large", e.Name)
	case strings.HasSuffix(e.Name, "[%s]") && int64(step) == t.Size:
		field(plainName(e.Name), offset, &ctype.Type{Kind: ctype.Array, Elem: t, Count: int64(count), Size: int64(count * step)})
	case b.spend(int(count)):
		for i, index := range indices(e.Indices, int(count)) {
			field(strings.NewReplacer("[%s]", index, "%s", index).Replace(e.Name), offset+int64(i)*int64(step), t)
		}
	}
	return fields
}

// indices reads "A,B,C", "3-6" or "A-D". By default they count from 0.
func indices(text string, count int) []string {
	list := strings.Split(strings.Join(strings.Fields(text), ""), ",")
	from, _, isRange := strings.Cut(list[0], "-")
	if len(list) == count && !isRange && list[0] != "" {
		return list
	}
	first, _ := strconv.Atoi(from) // or else 0
	list = make([]string, count)
	for i := range list {
		if list[i] = strconv.Itoa(first + i); isRange && len(from) == 1 && from[0] >= 'A' && int(from[0])+count <= 'Z'+1 {
			list[i] = string(rune(int(from[0]) + i))
		}
	}
	return list
}

// disjoint sorts fields, and keeps the first of those that are other views of one register.
func disjoint(fields []ctype.Field) (kept []ctype.Field) {
	slices.SortStableFunc(fields, func(a, b ctype.Field) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, f := range fields {
		if n := len(kept); n == 0 || f.Offset >= kept[n-1].Offset+kept[n-1].Type.Size {
			kept = append(kept, f)
		}
	}
	return kept
}

func sizeOf(fields []ctype.Field) int64 {
	const word = 4
	last := fields[len(fields)-1]
	align := int64(1)
	for _, f := range fields {
		align = max(align, min(elementOf(f.Type).Size&-elementOf(f.Type).Size, word))
	}
	return (last.Offset + last.Type.Size + align - 1) / align * align
}

// joinOverlaps makes one global of peripherals that share their addresses. It keeps the first one's
// registers, and those of the others that lie between them, as CLOCK_HFCLKSTAT.
func (b *builder) joinOverlaps() {
	globals := b.out.Globals
	slices.SortStableFunc(globals, func(x, y *ctype.Global) int { return cmp.Compare(x.Address, y.Address) })
	b.out.Globals = nil
	for len(globals) > 0 {
		host := globals[0]
		fields, end := slices.Clone(host.Type.Fields), host.Address+uint64(host.Type.Size)
		for globals = globals[1:]; len(globals) > 0 && globals[0].Address < end; globals = globals[1:] {
			guest := globals[0]
			if host.Type.Kind != ctype.Struct || !b.spend(len(guest.Type.Fields)) {
				continue
			}
			for _, f := range guest.Type.Fields {
				f.Name, f.Offset = guest.Name+"_"+f.Name, f.Offset+int64(guest.Address-host.Address)
				fields = append(fields, f)
			}
			end = max(end, guest.Address+uint64(guest.Type.Size))
		}
		if fields = disjoint(fields); len(fields) > len(host.Type.Fields) {
			host.Type = b.newStruct(host.Name+"_Block", fields, sizeOf(fields))
		}
		b.out.Globals = append(b.out.Globals, host)
	}
}
