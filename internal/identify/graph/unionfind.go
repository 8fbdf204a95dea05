package graph

import "sync/atomic"

// unionFind holds the parent of each element, or 0 for a representative. While nothing is joined,
// several workers may call find at once.
type unionFind[ID ~int32] []int32

func (u unionFind[ID]) isRoot(id ID) bool { return atomic.LoadInt32(&u[id]) == 0 }

func (u unionFind[ID]) find(id ID) ID {
	if u.isRoot(id) {
		return id
	}
	return u.climb(id)
}

// climb halves the path on its way.
func (u unionFind[ID]) climb(id ID) ID {
	for {
		parent := atomic.LoadInt32(&u[id])
		if parent == 0 {
			return id
		}
		above := atomic.LoadInt32(&u[parent])
		if above == 0 {
			return ID(parent)
		}
		atomic.StoreInt32(&u[id], above)
		id = ID(above)
	}
}
