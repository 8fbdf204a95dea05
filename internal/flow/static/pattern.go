package static

import (
	"math"
	"slices"
	"strings"
)

// pattern describes a function in terms that survive linking. The functions of a library and those of
// the program are described alike.
type pattern struct {
	name     string // empty in a program
	kind     kind
	shape    uint32    // a hash of its operations and their registers, without any constant
	size     int32     // in operations
	features []feature // in ascending order
	callees  []int32   // the functions that it calls or takes the address of, in the order of its code
}

// kind is a set of facts about a library's function.
type kind uint8

const (
	global   kind = 1 << iota // programs can call it by name, so a declaration of that name is its own
	resolver                  // it chooses the code of the indirect function that has the name
	runtime                   // it comes with the compiler
)

// feature is a hash of something that a function contains, such as a string, a system call or a constant.
type feature uint16

// Library is the patterns of one library, in the order of its code.
type Library struct {
	Name     string
	patterns []pattern
}

// Len is the number of functions.
func (l *Library) Len() int { return len(l.patterns) }

// Prune drops the functions whose names a test accepts, and marks those of the compiler's own library.
func (l *Library) Prune(drop, isRuntime func(name string) bool) {
	index, kept := make([]int32, len(l.patterns)), l.patterns[:0]
	for i, p := range l.patterns {
		if index[i] = -1; !drop(p.name) {
			if isRuntime(p.name) {
				p.kind |= runtime
			}
			index[i], kept = int32(len(kept)), append(kept, p)
		}
	}
	l.patterns = kept
	renumber(l.patterns, index)
}

// renumber replaces each callee by its entry in index, and drops it if that is negative.
func renumber(patterns []pattern, index []int32) {
	for i := range patterns {
		p := &patterns[i]
		for j, callee := range p.callees {
			p.callees[j] = index[callee]
		}
		p.callees = slices.DeleteFunc(p.callees, func(callee int32) bool { return callee < 0 })
	}
}

// plainName drops the suffix of a function that the compiler has specialised, such as f.isra.0.
// The outlined rest of a function, f.part.0, is not f itself.
func plainName(symbol string) string {
	name, suffix, _ := strings.Cut(symbol, ".")
	if strings.Contains(suffix, "part") {
		return name + "_part"
	}
	return name
}

// callersOf lists the callers of each function.
func callersOf(patterns []pattern) [][]int32 {
	callers := make([][]int32, len(patterns))
	for i, p := range patterns {
		for _, callee := range p.callees {
			callers[callee] = append(callers[callee], int32(i))
		}
	}
	return callers
}

// information is how many bits it says of a function that it is one of so many in a library.
func information(count, of int) float32 {
	return float32(math.Log2(float64(of+1) / float64(max(count, 1))))
}
