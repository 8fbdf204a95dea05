package lower

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
)

// place is a member that has won its bytes.
type place struct {
	member
	embedded objectID // instead of a cell
	rivals   []rival  // of other classes, which make it a union
	score    int
}

// maxNesting bounds structs within structs.
const maxNesting = 16

// arrange is the policy for overlaps: it picks the members of an object that are best
// supported and do not overlap. With flat set it looks through all parts.
func (e *emitter) arrange(id objectID, flat bool) []place {
	candidates := make([]place, 0, len(e.objects[id].members))
	e.gather(id, 0, 0, e.objects[id].size, flat, 0, &candidates)
	slices.SortStableFunc(candidates, func(a, b place) int { return cmp.Compare(b.score, a.score) })
	places := make([]place, 0, len(candidates))
	for _, c := range candidates {
		i, _ := slices.BinarySearchFunc(places, c.offset, func(p place, offset int32) int { return cmp.Compare(p.end(), offset+1) })
		switch {
		case i == len(places) || places[i].offset >= c.end():
			places = slices.Insert(places, i, c)
			if c.mixed() {
				e.addRivals(&places[i], &c.member)
			}
		case places[i].offset == c.offset && places[i].cell != 0 && c.cell != 0:
			if p := &places[i]; p.size == c.size {
				p.stride = cmp.Or(p.stride, c.stride)
			} else if c.size >= 4 && c.size < p.size && (c.strong > 1 || e.objects[id].frame || flat) && int(c.strong)*8 >= int(p.strong) && c.classes()&p.classes() == 0 && p.classes() != 0 {
				e.addRivals(p, &c.member)
			}
		}
	}
	return places
}

func (e *emitter) gather(id objectID, offset, stride, limit int32, flat bool, depth int, candidates *[]place) {
	o := &e.objects[id]
	for i, m := range o.members {
		p := place{member: m, score: e.support(o, i) - depth}
		if m.declared != nil && (depth > 0 || o.reach() > m.size) {
			p.keepOnlyFamily()
		}
		if p.offset += offset; depth > 0 && (o.folded || stride != 0) {
			p.stride = commonStride(o.stride, stride)
		}
		if p.offset >= 0 && m.offset >= 0 && (depth == 0 || limit == 0 || p.offset < limit) {
			*candidates = append(*candidates, p)
		}
	}
	for _, part := range o.parts {
		inner := e.findObject(part.object)
		if part.offset < 0 || inner == id || depth >= 2 || len(*candidates) > 2*maxMembers {
			continue
		}
		if !flat && depth == 0 && e.embeds(id, part) {
			size := int32(e.targets[inner].Size)
			*candidates = append(*candidates, place{member: member{offset: part.offset, size: size, stride: part.stride}, embedded: inner, score: 1<<24 + int(size)})
		} else if e.objects[inner].plain() || e.compare(id, inner, part.offset).conflicts == 0 {
			e.gather(inner, offset+part.offset, part.stride, limit, flat, depth+1, candidates)
		}
	}
}

// keepOnlyFamily is the policy for a struct sockaddr within a larger struct. What lies there is
// some family's own address, of another size, which shares only the first field with it.
func (p *place) keepOnlyFamily() {
	if u := p.declared.Underlying(); u.Name == "sockaddr" && len(u.Fields) > 0 && u.Fields[0].Offset == 0 {
		p.declared, p.size = u.Fields[0].Type, int32(u.Fields[0].Type.Size)
	}
}

// support scores the i'th member of an object. A plain wide copy loses to anything narrower,
// and a narrow test of bits to anything wider.
func (e *emitter) support(o *object, i int) int {
	m := o.members[i]
	if m.declared != nil {
		return 1<<25 + int(m.size)
	}
	score := 16*int(min(m.strong, 1<<10)) + int(min(m.weak, 3))
	switch {
	case m.classes()&^(1<<integer) != 0:
		score += 64
	case m.strong == 0 && m.size >= 4:
		score += 12 - int(m.size)
	case m.strong == 0:
	case m.size >= 4:
		score += 16 + int(m.size)
	}
	return score
}

// embeds is the policy for a part: it is a struct within the struct if functions pass it round
// and it fits.
func (e *emitter) embeds(outer objectID, p part) bool {
	inner := e.findObject(p.object)
	o := &e.objects[inner]
	if !o.shared || e.inherited(outer, p.offset) || e.state[inner] == filling || e.depth >= maxNesting || e.compare(outer, inner, p.offset).conflicts > 0 {
		return false
	}
	t := e.target(inner, 0)
	if t.Kind != ctype.Struct || e.state[inner] == filled && len(o.members) > 0 && o.members[0].declared == t {
		return false
	}
	e.fill(inner)
	size := e.objects[outer].size
	return t.Size > 0 && e.state[inner] == filled && (size == 0 || int64(p.offset)+t.Size <= int64(size)) && (p.stride == 0 || int64(p.stride) >= t.Size)
}

// rival is one view of a union.
type rival struct {
	cell  cellID
	class trait
}

// addRivals is the policy for contradictions (example 4.2): values that are proven to be of
// different classes make a union.
func (e *emitter) addRivals(p *place, m *member) {
	for _, id := range e.cellsOf(m, nil) {
		for class := range float + 1 {
			proven := (e.cell(id).proven&m.classes())>>class&1 != 0
			if proven && e.cell(p.cell).class() != noClass && class != e.cell(p.cell).class() && !slices.ContainsFunc(p.rivals, func(r rival) bool { return r.class == class }) {
				p.rivals = append(p.rivals, rival{id, class})
			}
		}
	}
}

// prevailing is what a field of disagreeing pointers points to: void, unless most of many agree.
func (e *emitter) prevailing(m *member, depth int) *ctype.Type {
	const majority, many = 55, 6
	objects, _ := e.distinct(e.cellsOf(m, nil))
	if seed, share := e.consensus(objects); share >= majority && e.objects[seed].views >= many && !m.mixed() {
		return e.target(seed, depth)
	}
	return e.void
}

func (e *emitter) placeType(p place, depth int) *ctype.Type {
	switch {
	case p.declared != nil:
		return p.declared
	case p.embedded != 0:
		return e.targets[p.embedded]
	}
	value := func(id cellID, as trait) *ctype.Type {
		t := e.typeOf(id, as, e.cell(id).tags, depth)
		if p.polymorphic && t.Kind == ctype.Pointer && t.Elem.Kind != ctype.Func {
			return e.pointerTo(e.prevailing(&p.member, depth), false, 0)
		}
		return t
	}
	t := value(p.cell, noClass)
	if t.Size != int64(p.size) && (t.Kind != ctype.Float || p.size <= 8) {
		t = e.scalarType(scalarKey{kind: ctype.Unknown, size: p.size})
	}
	if len(p.rivals) == 0 {
		return t
	}
	union := &ctype.Type{Kind: ctype.Union, Name: e.recordName("union"), Size: t.Size}
	for _, r := range append([]rival{{p.cell, e.cell(p.cell).class()}}, p.rivals...) {
		if t := value(r.cell, r.class); t.Size <= union.Size {
			union.Fields = append(union.Fields, ctype.Field{Name: [...]string{"as_pointer", "as_integer", "as_float"}[r.class], Type: t})
		}
	}
	return union
}

// fill gives the struct of an object its fields.
func (e *emitter) fill(id objectID) {
	if id = e.findObject(id); e.state[id] != declared {
		return
	}
	e.state[id] = filling
	e.depth++
	t, o := e.targets[id], &e.objects[id]
	places := e.arrange(id, false)
	size := int64(max(o.size, o.atLeast))
	if o.folded {
		size = int64(o.stride)
	}
	var end, align int64 = 0, 1
	for i := 0; i < len(places); i++ {
		p := places[i]
		if int64(p.offset) < end {
			continue
		}
		field := ctype.Field{Name: fieldName(int64(p.offset)), Offset: int64(p.offset), Type: e.placeType(p, 0)}
		if field.Type.Size == 0 {
			continue
		}
		if alignment := min(field.Type.Size&-field.Type.Size, int64(e.word)); field.Offset%alignment == 0 {
			align = max(align, alignment)
		}
		if p.stride != 0 && (!o.folded || p.stride < o.stride && p.stride > 1) {
			field.Type, i = e.inlineArray(field.Type, places, i, size)
		}
		t.Fields, end = append(t.Fields, field), field.Offset+field.Type.Size
	}
	if t.Size = size; size < end {
		t.Size = (end + align - 1) / align * align
	}
	e.finishClass(id)
	e.depth--
	e.state[id] = filled
}

func fieldName(offset int64) string { return "field_" + strconv.FormatInt(offset, 16) }

// inlineArray is the policy for an indexed member: the array runs up to the next member that
// cannot be one of its elements. It returns the last place that the array covers.
func (e *emitter) inlineArray(element *ctype.Type, places []place, i int, size int64) (*ctype.Type, int) {
	p := places[i]
	stride := max(int64(p.stride), element.Size)
	if stride > element.Size && (p.stride > 1 || p.embedded != 0) {
		// The fields of one element are indexed alike.
		record := &ctype.Type{Kind: ctype.Struct, Name: e.recordName("struct"), Size: stride, Fields: []ctype.Field{{Name: "field_0", Type: element}}}
		for i+1 < len(places) && int64(places[i+1].end()) <= int64(p.offset)+stride {
			i++
			offset := int64(places[i].offset - p.offset)
			if t := e.placeType(places[i], 1); offset+t.Size <= stride {
				record.Fields = append(record.Fields, ctype.Field{Name: fieldName(offset), Offset: offset, Type: t})
			}
		}
		element = record
	}
	end := int64(places[i].end())
	for ; i+1 < len(places); i++ {
		next := places[i+1]
		alike := next.size == p.size && int64(next.offset-p.offset)%stride == 0 && next.cell != 0 && p.cell != 0 && !e.cell(next.cell).clashes(e.cell(p.cell))
		// An element that is named by a constant index lies near the start.
		if !alike || int64(next.offset) > end+stride || next.stride == 0 && next.size > 1 && e.find(next.cell) != e.find(p.cell) && next.strong > 0 {
			size = int64(next.offset)
			break
		}
		end = int64(next.end())
	}
	count := (max(size, end) - int64(p.offset)) / stride
	if count <= 1 && size != 0 {
		if element.Size > size-int64(p.offset) {
			element = e.placeType(p, 1)
		}
		return element, i
	}
	return e.array(element, max(count, 1)), i
}
