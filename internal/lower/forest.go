package lower

// moment counts the sweeps over the links, so that a sweep can pass by what has not changed
// since the last.
type moment int32

// forest is a union-find. It holds the parent of each node, and for a representative the
// complement of the moment at which it last changed.
type forest[ID ~int32] []ID

// untouched is the entry of a new node.
const untouched = ^0

func (f forest[ID]) isRoot(id ID) bool { return f[id] < 0 }

// find writes nothing in a flat forest, so workers may share one.
func (f forest[ID]) find(id ID) ID {
	for f[id] >= 0 {
		parent := f[id]
		if f[parent] < 0 {
			return parent
		}
		f[id], id = f[parent], f[parent]
	}
	return id
}

func (f forest[ID]) flatten() {
	for id, parent := range f {
		if parent >= 0 {
			f[id] = f.find(parent)
		}
	}
}

// stamp records a change to a representative.
func (f forest[ID]) stamp(root ID, now moment) { f[root] = ^ID(now) }

// changed reports whether a node that was a representative at some moment may differ since.
func (f forest[ID]) changed(id ID, since moment) bool { return f[id] >= 0 || ^f[id] >= ID(since) }
