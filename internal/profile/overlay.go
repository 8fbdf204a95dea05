package profile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
)

// Limits on all of users' overlays together.
const (
	maxOrder = 1000    // edges; the lattice checks each against all the others
	maxFacts = 1 << 20 // clauses, counted once for each function that they describe
)

// Overlay is what overlay files say. The zero value is empty.
type Overlay struct {
	files   []string
	order   [][2]string
	aliases map[string]string
	facts   map[string]*facts
	count   int
}

// facts is the overlay's part of one function.
type facts struct {
	Function
	noReturn      bool
	generic       []int // the pointer parameters that point to anything, whatever their declared types
	genericResult bool
	at            string // FILE:LINE of its first mention
}

// IsOverlay reports whether text claims to be an overlay file.
func IsOverlay(text string) bool {
	for line := range strings.Lines(text) {
		if words := strings.Fields(uncomment(line)); len(words) > 0 {
			return len(words) > 1 && words[0] == "retyper" && words[1] == "overlay"
		}
	}
	return false
}

func uncomment(line string) string {
	line, _, _ = strings.Cut(line, "//")
	return line
}

// Read adds the text of an overlay file to o.
func (o *Overlay) Read(file, text string) error {
	if o.facts == nil {
		o.facts, o.aliases = map[string]*facts{}, map[string]string{}
	}
	o.files = append(o.files, file)
	r := overlayReader{Overlay: o}
	number := 0
	for line := range strings.Lines(text) {
		number++
		line = strings.TrimRightFunc(uncomment(line), unicode.IsSpace)
		if words := strings.Fields(line); len(words) > 0 {
			r.at = file + ":" + strconv.Itoa(number)
			if err := r.line(line, words[0], words[1:]); err != nil {
				return fmt.Errorf("%s: %w", r.at, err)
			}
			r.previous = words[0]
		}
	}
	return nil
}

type overlayReader struct {
	*Overlay
	at       string
	previous string   // the first word of the line before
	subjects []*facts // the functions that clauses describe
}

func (r *overlayReader) line(line, keyword string, words []string) error {
	switch {
	case r.previous == "":
		if keyword != "retyper" || !slices.Equal(words, []string{"overlay", "1"}) {
			return errors.New(`this version reads overlays that start with "retyper overlay 1"`)
		}
	case keyword == "order":
		r.subjects = nil
		return r.addOrder(words)
	case keyword == "alias":
		if len(words) != 2 {
			return errors.New("expected alias NAME ORIGINAL")
		}
		r.aliases[words[0]], r.subjects = words[1], nil
	case keyword == "function":
		if r.previous != keyword {
			r.subjects = nil
		}
		for _, name := range words {
			if r.facts[name] == nil {
				r.facts[name] = &facts{at: r.at}
			}
			r.subjects = append(r.subjects, r.facts[name])
		}
	case r.subjects == nil:
		return fmt.Errorf("expected order, alias or function NAME, found %.60q", keyword)
	default:
		apply, err := parseClause(line, keyword, words)
		if err != nil {
			return err
		}
		if r.count += len(r.subjects); r.count > maxFacts {
			return fmt.Errorf("more clauses than the limit of %d", maxFacts)
		}
		for _, f := range r.subjects {
			apply(f)
		}
	}
	return nil
}

func (r *overlayReader) addOrder(words []string) error {
	n := len(words) - 2
	isOperator := func(word string) bool { return word == "<:" || word == "<=" || word == "⊑" }
	if n < 1 || slices.IndexFunc(words, isOperator) != n || isOperator(words[n+1]) {
		return errors.New("expected order SUBTYPE... <: SUPERTYPE")
	}
	for _, name := range words {
		if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
			return fmt.Errorf("%.60q is not a name", name)
		}
	}
	for _, sub := range words[:n] {
		r.order = append(r.order, [2]string{sub, words[n+1]})
	}
	if len(r.order) > maxOrder {
		return fmt.Errorf("more subtypes than the limit of %d", maxOrder)
	}
	return nil
}

func parseClause(line, keyword string, words []string) (func(*facts), error) {
	var params []int
	for _, word := range words {
		if index, ok := strings.CutPrefix(word, "in_"); ok {
			if n, err := strconv.ParseUint(index, 10, 16); err == nil {
				params = append(params, int(n))
			}
		}
	}
	var usage string
	var valid bool
	var apply func(*facts)
	switch keyword {
	case "noreturn":
		valid, apply = len(params) == 0, func(f *facts) { f.noReturn = true }
	case "printf", "scanf":
		usage, valid, apply = " in_N", len(params) == 1, func(f *facts) { f.Format = &Format{params[0], keyword == "scanf"} }
	case "allocates":
		usage, valid, apply = " in_N...", len(params) > 0, func(f *facts) { f.Alloc = params }
	case "finds":
		usage, valid, apply = " in_N", len(params) == 1, func(f *facts) { f.Finds = &params[0] }
	case "generic":
		hasResult := slices.Contains(words, "out")
		usage, valid = " in_N... out", len(words) > 0
		apply = func(f *facts) {
			f.generic, f.genericResult = append(f.generic, params...), f.genericResult || hasResult
		}
		words = slices.DeleteFunc(words, func(word string) bool { return word == "out" })
	case "spans":
		usage, valid = " in_POINTER in_N...", len(params) > 1
		apply = func(f *facts) { f.Spans = append(f.Spans, Span{params[0], params[1:]}) }
	default:
		relation, err := constraint.ParseRelation(line)
		return func(f *facts) { f.Scheme = append(f.Scheme, relation) }, err
	}
	if !valid || len(params) != len(words) {
		return nil, fmt.Errorf("expected %s%s", keyword, usage)
	}
	return apply, nil
}

// check reports why the facts cannot be true of a function of type t.
func (f *facts) check(t *ctype.Type) error {
	used := slices.Concat(f.Alloc, f.generic)
	for _, span := range f.Spans {
		used = append(append(used, span.Pointer), span.Size...)
	}
	if f.Format != nil {
		if !t.Variadic {
			return errors.New("is not variadic")
		}
		used = append(used, f.Format.Param)
	}
	if f.Finds != nil {
		used = append(used, *f.Finds)
	}
	hasResult := f.Alloc != nil || f.Finds != nil || f.genericResult
	for _, r := range f.Scheme {
		for _, path := range []constraint.Path{r.Left, r.Right} {
			if path.Base != "self" || len(path.Labels) == 0 {
				continue
			}
			if label := path.Labels[0]; label.Kind == constraint.In {
				used = append(used, int(label.Offset))
			} else if label.Kind == constraint.Out {
				hasResult = true
			}
		}
	}
	if len(used) > 0 && slices.Max(used) >= len(t.Params) {
		return fmt.Errorf("has no in_%d: it has %d parameters", slices.Max(used), len(t.Params))
	}
	if hasResult && t.Elem.Underlying().Kind == ctype.Void {
		return errors.New("has no result")
	}
	for _, i := range f.generic {
		if t.Params[i].Type.Underlying().Kind != ctype.Pointer {
			return fmt.Errorf("has no pointer as in_%d", i)
		}
	}
	if f.genericResult && t.Elem.Underlying().Kind != ctype.Pointer {
		return errors.New("returns no pointer")
	}
	return nil
}

// generalise returns a function type with void * in place of its generic pointers. This one takes any object:
//
//	GTypeInstance *g_type_check_instance_cast(GTypeInstance *instance, GType type);
func (f *facts) generalise(t *ctype.Type) *ctype.Type {
	if f.generic == nil && !f.genericResult {
		return t
	}
	toVoid := func(pointer *ctype.Type) *ctype.Type {
		u := pointer.Underlying()
		return &ctype.Type{Kind: ctype.Pointer, Size: u.Size, Const: u.Const, Elem: &ctype.Type{Kind: ctype.Void, Spelling: "void"}}
	}
	general := *t
	general.Params = slices.Clone(t.Params)
	for _, i := range f.generic {
		general.Params[i].Type = toVoid(t.Params[i].Type)
	}
	if f.genericResult {
		general.Elem = toVoid(t.Elem)
	}
	return &general
}
