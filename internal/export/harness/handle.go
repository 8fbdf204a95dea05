package harness

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// The words that give a function's purpose away. Destructors are in order of preference.
var (
	constructorWords = []string{"new", "create", "alloc", "make", "open", "init", "initialize", "initialise"}
	initialiserWords = []string{"init", "initialize", "initialise"}
	freeingWords     = []string{"free", "destroy", "delete", "close", "release", "dispose", "unref"}
	clearingWords    = []string{"deinit", "fini", "finalize", "cleanup", "end"} // these may leave the memory itself
)

var (
	word        = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]+`)
	contextName = regexp.MustCompile(`(?i)(ctx|context|state|handle|session|va_list)(_?(t|s|p|ptr|tag|struct))?$`)
	// The pointers that a constructor can do without.
	optionalName = regexp.MustCompile(`(?i)(encoding|options|opts|config|settings|allocator|user_?data|opaque|parent)$`)
	// Those that are its input. Any other might be a version that must match, or the name of a file to create.
	inputName = regexp.MustCompile(`(?i)^(text|str|string|source|src|in|input|data|buf|buffer|bytes|mem|memory|key|pattern)$`)
)

// delivery is how a constructor hands over its object.
type delivery int

const (
	asResult       delivery = iota // T *t_new(void)
	throughPointer                 // int t_open(T **out)
	inPlace                        // int t_init(T *t)
)

// constructor is a function that makes the object behind a handle.
type constructor struct {
	function *ctype.Function
	delivery delivery
	param    int // the one that delivers the object, or -1
}

// handle is a parameter whose value only the library can make.
type handle struct {
	constructor
	destructor *ctype.Function // nil if none is evident, or if the function under test is one
}

// handleFinder matches the parameters of one function with constructors.
type handleFinder struct {
	classifier
	target     *ctype.Function
	candidates []*ctype.Function // those that the harness can call
	warn       func(format string, args ...any)
}

// find returns the handle for each parameter of the target, or nil where it is filled in as data.
func (h *handleFinder) find() []*handle {
	places := h.parameters(h.target.Type)
	handles := make([]*handle, len(places))
	for i, s := range h.spans(places) {
		if p := places[i]; s == nil && p.bound <= 1 && h.mayBeHandle(p) {
			handles[i] = h.handleFor(p)
		}
	}
	return handles
}

func (h *handleFinder) mayBeHandle(p place) bool {
	elem := h.pointee(p.typ)
	if elem == nil || isStream(elem) || h.typedefIs(h.names.Underlying(p.typ).Elem, isLock) {
		return false
	}
	if elem.Kind == ctype.Void {
		return p.typ.Kind == ctype.Typedef || h.isContext(p)
	}
	// A header may show only the start of a struct, as zlib's does for gzFile. Only one that is read is surely data.
	isPlainInput := h.names.Underlying(p.typ).Const && !isInferred(elem) && !h.isContext(p)
	return elem.IsRecord() && !isPlainInput
}

// isContext reports whether a pointer leads to state that arbitrary bytes would corrupt.
func (h *handleFinder) isContext(p place) bool {
	elem := h.pointee(p.typ)
	if !elem.IsRecord() && elem.Kind != ctype.Void {
		return false
	}
	names := []string{p.name, p.typ.Name, h.names.Underlying(p.typ).Elem.Name, elem.Name}
	if isOpaque(elem) || slices.ContainsFunc(names, contextName.MatchString) {
		return true
	}
	return slices.ContainsFunc(elem.Fields, func(f ctype.Field) bool {
		to := h.pointee(f.Type)
		return to != nil && (to.Kind == ctype.Func || isOpaque(to))
	})
}

func (h *handleFinder) handleFor(p place) *handle {
	const risk = "the harness makes one up, so a crash may be its own"
	all := h.constructors(p.typ)
	evident := slices.IndexFunc(all, h.hasEvidentArguments)
	if evident < 0 {
		if len(all) > 0 {
			h.warn("%s may come from %.80s, whose arguments are not evident: %s", p.expr, all[0].function.Name, risk)
		} else if h.isContext(p) {
			h.warn("%s is a handle or a context, and no constructor is evident: %s", p.expr, risk)
		}
		return nil
	}
	found := &handle{constructor: all[evident]}
	if h.destructorRank(h.target, found.constructor, p.typ) >= 0 {
		return found
	}
	found.destructor = h.destructor(found.constructor, p.typ)
	// What is initialised in place often owns nothing, as the context of a hash does.
	if found.destructor == nil && found.delivery != inPlace {
		h.warn("no destructor is evident for %s, so memory may grow: pass -fork=1 to libFuzzer", p.expr)
	}
	return found
}

// constructors lists the functions that seem to make a value of type t, best first.
func (h *handleFinder) constructors(t *ctype.Type) []constructor {
	var found []constructor
	for _, f := range h.candidates {
		if c, ok := h.asConstructor(f, t); ok {
			found = append(found, c)
		}
	}
	// inflate goes with inflateInit, although deflateInit takes the same struct.
	kinship := func(c constructor) int { return commonPrefix(c.function.Name, h.target.Name) }
	slices.SortStableFunc(found, func(a, b constructor) int {
		if (a.delivery == inPlace) != (b.delivery == inPlace) {
			return cmp.Compare(a.delivery, b.delivery)
		}
		return cmp.Or(kinship(b)-kinship(a), len(a.function.Type.Params)-len(b.function.Type.Params),
			len(a.function.Name)-len(b.function.Name))
	})
	return found
}

func (h *handleFinder) asConstructor(f *ctype.Function, t *ctype.Type) (c constructor, ok bool) {
	if firstWordOf(f.Name, constructorWords) < 0 || f.Type.Variadic {
		return c, false
	}
	params := f.Type.Params
	takes := slices.IndexFunc(params, func(p ctype.Param) bool { return h.sameHandle(p.Type, t) })
	if takes >= 0 {
		// Otherwise it needs an object already, as one that makes a child does.
		hasKnownSize := h.pointee(t).Size > 0
		return constructor{f, inPlace, takes}, hasKnownSize && firstWordOf(f.Name, initialiserWords) >= 0
	}
	if h.sameHandle(f.Type.Elem, t) {
		return constructor{f, asResult, -1}, true
	}
	out := slices.IndexFunc(params, func(p ctype.Param) bool {
		u := h.names.Underlying(p.Type)
		return u.Kind == ctype.Pointer && h.sameHandle(u.Elem, t)
	})
	return constructor{f, throughPointer, out}, out >= 0
}

// sameHandle reports whether t is the same kind of pointer as handle. Only a typedef tells one void * from another.
func (h *handleFinder) sameHandle(t, handle *ctype.Type) bool {
	a, b := h.pointee(t), h.pointee(handle)
	switch {
	case a == nil || a.Kind != b.Kind:
		return false
	case a.Kind == ctype.Void:
		return t.Kind == ctype.Typedef && t.Name == handle.Name
	}
	return a == b || a.Name != "" && a.Name == b.Name
}

// hasEvidentArguments reports whether builder.construct has a safe value for each parameter.
func (h *handleFinder) hasEvidentArguments(c constructor) bool {
	places := h.parameters(c.function.Type)
	for i, s := range h.spans(places) {
		p := places[i]
		isNumber := h.pointee(p.typ) == nil && !h.names.Underlying(p.typ).IsRecord() && isWord(p.typ.Size)
		switch {
		case i == c.param, isNumber, h.isInput(p):
		case s != nil && inputName.MatchString(p.name):
		case h.pointee(p.typ) != nil && optionalName.MatchString(p.name):
		default:
			return false
		}
	}
	return true
}

// isInput reports whether a parameter of a constructor is for the fuzzer's bytes.
func (c classifier) isInput(p place) bool {
	elem := c.pointee(p.typ)
	if elem == nil {
		return c.isDescriptor(p.typ)
	}
	return isStream(elem) || c.isText(p.typ) && inputName.MatchString(p.name)
}

func (h *handleFinder) destructor(c constructor, t *ctype.Type) (best *ctype.Function) {
	bestRank := -1
	for _, f := range h.candidates {
		rank := h.destructorRank(f, c, t)
		if rank >= 0 && (best == nil || rank < bestRank) {
			best, bestRank = f, rank
		}
	}
	return best
}

// destructorRank is 0 for the likeliest function to undo a constructor, and negative for one that does not.
// Its name is the constructor's but for the verb: t_free goes with t_new_sized, and t_free_buffers does not.
func (h *handleFinder) destructorRank(f *ctype.Function, c constructor, t *ctype.Type) int {
	if len(f.Type.Params) != 1 || !h.sameHandle(f.Type.Params[0].Type, t) {
		return -1
	}
	verbs := slices.Concat(freeingWords, clearingWords)
	if c.delivery == inPlace {
		verbs = slices.Concat(clearingWords, freeingWords)
	}
	if !strings.HasPrefix(without(c.function.Name, constructorWords), without(f.Name, verbs)) {
		return -1
	}
	return firstWordOf(f.Name, verbs)
}

// words splits XML_ParserCreate into xml, parser and create, and gzopen into gz and open.
func words(name string) []string {
	name = strings.NewReplacer("open", "_open", "close", "_close").Replace(name)
	return strings.Fields(strings.ToLower(strings.Join(word.FindAllString(name, -1), " ")))
}

// firstWordOf returns the index of the first of some words that a name has, or -1.
func firstWordOf(name string, some []string) int {
	has := words(name)
	return slices.IndexFunc(some, func(w string) bool { return slices.Contains(has, w) })
}

func without(name string, verbs []string) string {
	return strings.Join(slices.DeleteFunc(words(name), func(w string) bool { return slices.Contains(verbs, w) }), "")
}

func commonPrefix(a, b string) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}
