package name

import (
	"maps"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	identified "github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/sketch"
)

// selectionClue says that a member of a union is used where a field of the same struct has one of some values.
type selectionClue struct {
	union    *ctype.Type
	member   int
	tag      int64 // its offset
	tagField variableID
	cases    []clue.Case
}

func (s *scope) readSelection(c *clue.Clue) {
	isAccess := func(x clue.Subject) bool { return x.Is == clue.Loaded || x.Is == clue.Stored }
	if !s.hasUnions || !isAccess(c.Subject) || !isAccess(c.Other) {
		return
	}
	use, isUsed := s.access(c.Subject)
	test, isTested := s.access(c.Other)
	if !isUsed || !isTested {
		return
	}
	node, label := s.fieldOf(use.term)
	_, tagLabel := s.fieldOf(test.term)
	_, t, start := s.target(node)
	outer, i, tag := enclosingUnion(t, start+int64(label.Offset), start+int64(tagLabel.Offset))
	if outer == nil || s.records[outer] == nil || s.records[outer.Fields[i].Type] == nil || !s.records[outer.Fields[i].Type].isOwn {
		return
	}
	union := outer.Fields[i].Type
	if member := s.memberUsed(union, s.sketches.Terms[use.value], label.Size); member >= 0 {
		s.selections = append(s.selections, selectionClue{union, member, tag, s.records[outer].fields + variableID(fieldIndex(outer, tag)), c.Cases})
	}
}

// enclosingUnion finds the struct that has a union at one offset and an integer at another. It
// returns the struct, the index of the union in it, and the offset of the integer in it.
func enclosingUnion(t *ctype.Type, offset, tag int64) (outer *ctype.Type, index int, tagOffset int64) {
	for t != nil && fieldIndex(t, offset) >= 0 && fieldIndex(t, tag) >= 0 {
		i, j := fieldIndex(t, offset), fieldIndex(t, tag)
		if i == j {
			t, offset, tag = t.Fields[i].Type, offset-t.Fields[i].Offset, tag-t.Fields[i].Offset
			continue
		}
		kind := t.Fields[j].Type.Underlying().Kind
		if t.Fields[i].Type.Kind == ctype.Union && t.Fields[i].Offset == offset && t.Fields[j].Offset == tag && (kind == ctype.Int || kind == ctype.Char) {
			return t, i, tag
		}
		break
	}
	return nil, 0, 0
}

// memberUsed returns the index of the one member of a union that fits a value, or -1.
func (s *scope) memberUsed(union *ctype.Type, value sketch.NodeID, size int32) int {
	place := s.graph.Procedures[s.index].PlaceOf(value)
	if proven := s.graph.Place(place).Proven; value == 0 || proven.Several() {
		return -1
	}
	class, target := s.graph.Place(place).FirmClass(), s.targets[s.graph.LayoutOf(place)]
	var fitting []int
	for i, f := range union.Fields {
		t := f.Type.Underlying()
		switch {
		case t.Kind == ctype.Pointer && class == identified.Pointer && t.Elem == target:
			return i
		case t.Kind == ctype.Pointer && class == identified.Pointer,
			t.Kind == ctype.Float && class == identified.Float && t.Size == int64(size),
			t.Kind == ctype.Int && class == identified.Integer && t.Size == int64(size):
			fitting = append(fitting, i)
		}
	}
	if len(fitting) != 1 {
		return -1
	}
	return fitting[0]
}

// markSelections finds the tag of each union: the field whose values best tell its members apart.
func (n *namer) markSelections() {
	byUnion := map[*ctype.Type]map[int64][]selectionClue{}
	for _, c := range n.selections {
		if byUnion[c.union] == nil {
			byUnion[c.union] = map[int64][]selectionClue{}
		}
		byUnion[c.union][c.tag] = append(byUnion[c.union][c.tag], c)
	}
	for union, byTag := range byUnion {
		var best map[int][]int64
		bestTag, bestSupport := int64(0), 0
		for _, tag := range slices.Sorted(maps.Keys(byTag)) {
			if values, support := valuesByMember(byTag[tag]); len(values) > 1 && support > bestSupport {
				best, bestTag, bestSupport = values, tag, support
			}
		}
		if best != nil {
			n.offer(byTag[bestTag][0].tagField, tagRole.vote())
		}
		for member, values := range best {
			union.Fields[member].Selected = &ctype.Selection{Tag: bestTag, Values: values}
		}
	}
}

// valuesByMember gives each value of a tag to the member that most of its uses are of. It counts the uses that agree.
func valuesByMember(clues []selectionClue) (values map[int][]int64, support int) {
	counts := map[int64]map[int]int{}
	for _, c := range clues {
		for _, one := range c.cases {
			if counts[one.Value] == nil {
				counts[one.Value] = map[int]int{}
			}
			counts[one.Value][c.member]++
		}
	}
	values = map[int][]int64{}
	for _, value := range slices.Sorted(maps.Keys(counts)) {
		if member, count, total := commonest(counts[value]); 3*count > 2*total {
			values[member], support = append(values[member], value), support+count
		}
	}
	return values, support
}
