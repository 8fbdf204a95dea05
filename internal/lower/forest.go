package lower

import "sync/atomic"

// moment counts the sweeps over the links, so that a sweep can pass by what has not changed
// since the last.
type moment int32

// forest is a union-find. It holds the parent of each node, and for a representative the
// complement of the moment at which it last changed. While nothing joins or stamps, several
// workers may ask at once.
type forest[ID ~int32] []int32

// untouched is the entry of a new node.
const untouched = ^0

func (f forest[ID]) isRoot(id ID) bool { return atomic.LoadInt32(&f[id]) < 0 }

func (f forest[ID]) find(id ID) ID {
	if f.isRoot(id) {
		return id
	}
	return f.climb(id)
}

// climb halves the path on its way.
func (f forest[ID]) climb(id ID) ID {
	for {
		parent := atomic.LoadInt32(&f[id])
		if parent < 0 {
			return id
		}
		above := atomic.LoadInt32(&f[parent])
		if above < 0 {
			return ID(parent)
		}
		atomic.StoreInt32(&f[id], above)
		id = ID(above)
	}
}

// join puts one representative under another, which thereby changes.
func (f forest[ID]) join(root, other ID, now moment) {
	f[other] = int32(root)
	f.stamp(root, now)
}

// stamp records a change to a representative.
func (f forest[ID]) stamp(root ID, now moment) { f[root] = ^int32(now) }

// changed reports whether a node that was a representative at some moment may differ since.
func (f forest[ID]) changed(id ID, since moment) bool { return f[id] >= 0 || ^f[id] >= int32(since) }
