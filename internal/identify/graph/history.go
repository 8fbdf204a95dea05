package graph

// History records which policy made each merge. Only explanations need it.
type History struct {
	Places  Merges[PlaceID]
	Layouts Merges[LayoutID]
	// FirstLayouts gives the layout that each place pointed to before any policy ran.
	FirstLayouts []LayoutID
	// Steps lists the merges of layouts in order.
	Steps []Step
}

// Step is one merge of two representatives.
type Step struct {
	Layout, Into LayoutID
	Cause        string
	Site         PlaceID // the place whose link led to it, or 0
}

// Merges is a union-find with no path compression, so that it keeps the order of its unions.
type Merges[ID ~int32] struct {
	of map[ID]merge[ID]
}

type merge[ID ~int32] struct {
	into  ID
	time  int
	cause string
}

func (m *Merges[ID]) record(id, into ID, cause string) {
	if m.of == nil {
		m.of = map[ID]merge[ID]{}
	}
	m.of[id] = merge[ID]{into, len(m.of), cause}
}

// Cause names the policy whose merge made two elements one. It is empty if they were one from the
// start, or still are not.
func (m *Merges[ID]) Cause(a, b ID) (cause string) {
	for a != b {
		x, xMerged := m.of[a]
		y, yMerged := m.of[b]
		switch {
		case !xMerged && !yMerged:
			return ""
		case !yMerged || xMerged && x.time < y.time:
			a, cause = x.into, x.cause
		default:
			b, cause = y.into, y.cause
		}
	}
	return cause
}
