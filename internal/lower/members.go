package lower

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// member is a field of a layout or of one of its parts, or else a whole part.
type member struct {
	graph.Field
	embedded         graph.LayoutID // instead of a place
	alternatives     []alternative  // of other classes, which make it a union
	support          int
	isBuffer         bool  // it is the element of what is only an array of bytes
	isBytes, isFlags bool  // instead of a place: it is so many bytes, or an unsigned int
	covered          int32 // by a call that is given its address
	inPart           bool  // it was found through a pointer into the layout
	rivals           rivals
	odds             guess.Odds // that it is a field
}

// rivals describes the fields that have lost their bytes to a member.
type rivals struct{ wider, narrower, sure, shifted bool }

// Support beats any number of accesses.
const (
	supportOfEmbedded = 1 << 24
	supportOfDeclared = 1 << 25
)

// members picks the best supported fields of a layout that do not overlap. With flat set, no part
// becomes a member of its own.
func (l *lowerer) members(id graph.LayoutID, flat bool) []member {
	layout := l.Layout(id)
	c := collector{lowerer: l, limit: layout.Size, stride: layout.Stride, flat: flat, isBase: layout.IsBase, found: make([]member, 0, len(layout.Fields))}
	c.collect(id, graph.Part{}, 0)
	if len(c.found) < 2 && !slices.ContainsFunc(c.found, func(m member) bool { return m.Mixed() }) {
		return c.found
	}
	order := make([]int32, len(c.found))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(c.found[b].support, c.found[a].support) })
	won := order[:0]
	for _, index := range order {
		m := &c.found[index]
		i, _ := slices.BinarySearchFunc(won, m.Offset+1, func(w, offset int32) int { return cmp.Compare(c.found[w].End(), offset) })
		if i < len(won) && c.found[won[i]].Offset < m.End() {
			l.absorb(&c.found[won[i]], m, flat || layout.OnStack)
			continue
		}
		won = slices.Insert(won, i, index)
		if m.Mixed() {
			l.addAlternatives(m, &m.Field)
		}
	}
	members := make([]member, len(won))
	for i, index := range won {
		members[i] = c.found[index]
	}
	return members
}

// absorb keeps what is useful of a field that has lost its bytes to a member.
func (l *lowerer) absorb(winner, loser *member, trustOneAccess bool) {
	const oneIn = 8 // of the winner's accesses
	if r := &winner.rivals; loser.Size != winner.Size || loser.Offset != winner.Offset {
		r.wider, r.narrower = r.wider || loser.Size > winner.Size, r.narrower || loser.Size < winner.Size
		r.sure, r.shifted = r.sure || loser.Sure(), r.shifted || loser.Size == winner.Size
	}
	if winner.Offset != loser.Offset || winner.Place == 0 || loser.Place == 0 {
		return
	}
	if winner.Size == loser.Size {
		winner.Stride, winner.covered = cmp.Or(winner.Stride, loser.Stride), max(winner.covered, loser.covered)
		winner.Shape = cmp.Or(winner.Shape, loser.Shape)
		return
	}
	isNarrowerNumber := loser.Size >= 4 && loser.Size < winner.Size
	isUsed := (loser.Typed > 1 || trustOneAccess) && oneIn*int(loser.Typed) >= int(winner.Typed)
	isOtherClass := winner.Classes() != 0 && loser.Classes()&winner.Classes() == 0
	if isNarrowerNumber && isUsed && isOtherClass {
		l.addAlternatives(winner, &loser.Field)
	}
}

// collector lists the fields that compete for the bytes of one layout.
type collector struct {
	*lowerer
	limit        int32 // the layout's size, past which its parts add nothing; 0 if not known
	stride       int32 // of the layout, or 0
	flat, isBase bool
	found        []member
}

// maxPartDepth is how far parts of parts add their fields.
const maxPartDepth = 2

// collect adds the fields of a layout that lies at some place in the outermost one.
func (c *collector) collect(id graph.LayoutID, at graph.Part, depth int) {
	layout := c.Layout(id)
	for i := layout.From(0); i < len(layout.Fields); i++ {
		m := member{Field: layout.Fields[i], support: support(&layout.Fields[i]) - depth, inPart: depth > 0}
		if m.Declared != nil && (depth > 0 || layout.Reach() > m.Size) {
			c.keepOnlyFamily(&m)
		}
		if depth > 0 && m.Offset == 0 && layout.IsPlain() && m.Size == 1 {
			m.covered = layout.AtLeast
		}
		m.Offset += at.Offset
		isOuterIndex := c.stride > 1 && m.Stride == c.stride // it steps from one of the outermost structs to the next
		if depth > 0 && (layout.IsArray || at.Stride != 0) && !isOuterIndex {
			m.Stride = graph.CommonStride(layout.Stride, at.Stride)
		}
		if c.isBase {
			m.Stride = 0 // that is a derived struct's, or a false merge's
		}
		if depth == 0 && !c.isBase || c.limit == 0 || m.Offset < c.limit {
			c.found = append(c.found, m)
		}
	}
	for _, p := range layout.Parts {
		p.Layout = c.FindLayout(p.Layout)
		switch {
		case p.Offset < 0 || p.Layout == id || depth >= maxPartDepth || len(c.found) > 2*graph.MaxFields:
		case !c.flat && depth == 0 && c.embeds(id, p):
			size := int32(c.targets[p.Layout].Size)
			whole := graph.Field{Offset: p.Offset, Size: size, Stride: p.Stride}
			c.found = append(c.found, member{Field: whole, embedded: p.Layout, support: supportOfEmbedded + int(size)})
		case c.Layout(p.Layout).IsPlain() || c.Compare(id, p.Layout, p.Offset).Conflicts == 0:
			c.collect(p.Layout, graph.Part{Offset: at.Offset + p.Offset, Stride: p.Stride}, depth+1)
		}
	}
}

// support ranks overlapping fields. A wide copy loses to anything narrower, and a narrow test of
// bits to anything wider.
func support(f *graph.Field) int {
	const (
		perTyped, mostTyped = 16, 1 << 10
		mostWeak            = 3
		forNonInteger       = 4 * perTyped // a pointer or a float is never part of something else
		forCopy             = 12           // less its size
	)
	if f.Declared != nil {
		return supportOfDeclared + int(f.Size)
	}
	score := perTyped*int(min(f.Typed, mostTyped)) + int(min(f.Weak, mostWeak))
	switch {
	case f.Classes()&^(1<<graph.Integer) != 0:
		return score + forNonInteger
	case f.Size < 4:
		return score
	case f.Typed == 0:
		return score + forCopy - int(f.Size)
	}
	return score + perTyped + int(f.Size)
}

// SocketAddresses applies inside a larger struct. What lies there is some family's own address, of
// another size.
//
//	bind(fd, (struct sockaddr *)&s->address, sizeof s->address);
var SocketAddresses = &policy.Policy{
	Name:  "socket-addresses",
	Doc:   "Of a struct sockaddr within a larger struct, only the first field is kept.",
	Stage: policy.Lower,
}

func (l *lowerer) keepOnlyFamily(m *member) {
	u := m.Declared.Underlying()
	if u.Name == "sockaddr" && len(u.Fields) > 0 && u.Fields[0].Offset == 0 && l.uses(SocketAddresses) {
		m.Declared, m.Size = u.Fields[0].Type, int32(u.Fields[0].Type.Size)
	}
}

// EmbeddedStructs shows struct outer { struct inner field_8; }, where otherwise the inner fields
// would be the outer struct's own.
var EmbeddedStructs = &policy.Policy{
	Name:  "embedded-structs",
	Doc:   "A part of a struct that functions pass round, and that fits, is a struct within the struct.",
	Stage: policy.Lower,
}

// maxNesting bounds structs within structs.
const maxNesting = 16

func (l *lowerer) embeds(outer graph.LayoutID, p graph.Part) bool {
	inner := l.Layout(p.Layout)
	if !inner.Passed || !l.uses(EmbeddedStructs) || l.Layout(outer).IsBase || l.isInherited(outer, p.Offset) {
		return false
	}
	if l.states[p.Layout] == filling || l.nesting >= maxNesting || l.Compare(outer, p.Layout, p.Offset).Conflicts > 0 {
		return false
	}
	t := l.target(p.Layout, 0)
	isDeclared := len(inner.Fields) > 0 && inner.Fields[0].Declared == t // it is collected as a field
	if t.Kind != ctype.Struct || isDeclared {
		return false
	}
	l.fill(p.Layout)
	size := int64(l.Layout(outer).Size)
	fits := (size == 0 || int64(p.Offset)+t.Size <= size) && (p.Stride == 0 || int64(p.Stride) >= t.Size)
	return t.Size > 0 && l.states[p.Layout] == finished && fits
}
