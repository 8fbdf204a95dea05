package signature

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
)

// A struct that is passed by value on the stack looks like one parameter for each of its words. A large
// one gives itself away: the function takes its address, or leaves long runs of it unread.

// stackRange is some words of the stack arguments, from first up to end.
type stackRange struct{ first, end int }

func (r stackRange) continuesAt(word int) bool { return word > r.first && word < r.end }

const (
	// longestScalar is how many words a scalar can take: a long double on x86-32.
	longestScalar = 3
	// manyWords is more stack words than a list of scalar parameters is likely to have.
	manyWords = 16
)

// structsByValue finds the structs among so many words of stack arguments.
func structsByValue(f *model.Function, words int) (structs []stackRange) {
	m := f.Machine
	first := int64(m.ReturnAddress + m.Shadow)
	for _, o := range f.Objects {
		r := stackRange{first: int(o.Offset-first) / m.PointerSize}
		if r.end = r.first + int(o.Size)/m.PointerSize; o.Offset >= first && r.end-r.first > longestScalar {
			structs = append(structs, r)
		}
	}
	if words <= manyWords {
		return structs
	}
	read := make([]bool, words)
	for _, e := range f.Entries {
		if n := &f.Nodes[e.Value]; e.Loc.OnStack() && n.Need > model.AnySize && int(e.Loc.Offset())/m.PointerSize < words {
			read[int(e.Loc.Offset())/m.PointerSize] = true
		}
	}
	// Where one struct ends and the next begins does not show, so all from the first long run to the last are one.
	whole, unread := stackRange{first: words}, 0
	for word := range words {
		if unread++; read[word] {
			unread = 0
		} else if unread > longestScalar {
			whole = stackRange{min(whole.first, word+1-unread), word + 1}
		}
	}
	return append(structs, whole)
}

func continuesStruct(structs []stackRange, word int) bool {
	return slices.ContainsFunc(structs, func(r stackRange) bool { return r.continuesAt(word) })
}
