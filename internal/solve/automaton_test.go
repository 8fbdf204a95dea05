package solve

import (
	"math/rand/v2"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
)

func randomSketch(r *rand.Rand, s *bounds) *automaton {
	keys := []key{loadKey, storeKey, keyOf(constraint.Label{Kind: constraint.In}), keyOf(constraint.Label{Kind: constraint.Field, Size: 4})}
	atoms := []constraint.Atom{constraint.Int32, constraint.Uint32, constraint.Num32, constraint.Float}
	k, count := &automaton{}, 1+r.IntN(3)
	for range count {
		state := automatonState{facts{flags: flags(r.IntN(4)) * isPointer}, span{start: int32(len(k.arcs))}}
		for _, key := range keys {
			if r.IntN(2) == 0 {
				k.arcs = append(k.arcs, arc{key, int32(r.IntN(count))})
			}
		}
		for range r.IntN(3) {
			state.lower, state.upper = s.union(state.lower, s.lower[atoms[r.IntN(len(atoms))]]), s.union(state.upper, s.upper[atoms[r.IntN(len(atoms))]])
		}
		state.arcs.end, k.states = int32(len(k.arcs)), append(k.states, automatonState{})
		k.states[len(k.states)-1] = state
	}
	return k
}

// sameTree reports whether two sketches unfold to one tree.
func sameTree(x, y *automaton) bool {
	seen := map[[2]int32]bool{{}: true}
	for work := [][2]int32{{}}; len(work) > 0; work = work[1:] {
		u, v := x.states[work[0][0]], y.states[work[0][1]]
		xs, ys := x.from(work[0][0]), y.from(work[0][1])
		if u.lower != v.lower || u.upper != v.upper || u.flags != v.flags || len(xs) != len(ys) {
			return false
		}
		for i := range xs {
			if next := [2]int32{xs[i].to, ys[i].to}; xs[i].key != ys[i].key {
				return false
			} else if !seen[next] {
				seen[next], work = true, append(work, next)
			}
		}
	}
	return true
}

func TestSketchesFormALattice(t *testing.T) {
	const unlimited = 1 << 12
	s := &bounds{boundTable: newBoundTable(constraint.NewLattice())}
	meet := func(x, y *automaton) *automaton { return s.meet(x, y, unlimited) }
	join := func(x, y *automaton) *automaton { return s.join(x, y, unlimited) }
	distinct := 0
	for seed := range uint64(500) {
		r := rand.New(rand.NewPCG(seed, 2))
		x, y, z := randomSketch(r, s), randomSketch(r, s), randomSketch(r, s)
		for law, sides := range map[string][2]*automaton{
			"meet is idempotent":  {meet(x, x), x},
			"join is idempotent":  {join(x, x), x},
			"meet is commutative": {meet(x, y), meet(y, x)},
			"join is commutative": {join(x, y), join(y, x)},
			"meet is associative": {meet(meet(x, y), z), meet(x, meet(y, z))},
			"join is associative": {join(join(x, y), z), join(x, join(y, z))},
			"meet absorbs join":   {meet(x, join(x, y)), x},
			"join absorbs meet":   {join(x, meet(x, y)), x},
		} {
			if !sameTree(sides[0], sides[1]) {
				t.Fatalf("seed %d: it is not so that %s", seed, law)
			}
		}
		if !sameTree(meet(x, y), join(x, y)) {
			distinct++
		}
	}
	if distinct < 400 {
		t.Errorf("meet and join differ for only %d pairs", distinct)
	}
}
