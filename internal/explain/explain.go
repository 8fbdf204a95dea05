// Package explain finds the evidence behind recovered types: for each parameter, field and
// result, the shortest chain of instructions that ends at an access or a library call.
//
// It searches the constraints, which carry addresses, and uses the graph of identify to know
// which fields and values ended up as one, and by which policy. It also finds the instructions
// that contradict a profile.
package explain

import (
	"cmp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Explainer answers questions on one program. It is safe for concurrent use.
type Explainer struct {
	program     *constraint.Program
	graph       *graph.Graph
	targets     []*ctype.Type
	disassemble func(proc int32, addr uint64) string

	outcomes [][]outcome             // by procedure and term
	indexes  []atomic.Pointer[index] // made on first use
	formals  map[formal]node
	actuals  map[formal][]node
	fields   map[fieldKey][]node
	layouts  map[graph.LayoutID][]node // one access to each field
	places   map[graph.PlaceID][]node
	globals  map[int32][]node
}

// New returns an explainer. The graph must have a history, and targets are the types of its layouts.
func New(p *constraint.Program, g *graph.Graph, targets []*ctype.Type, disassemble func(proc int32, addr uint64) string) *Explainer {
	e := &Explainer{program: p, graph: g, targets: targets, disassemble: disassemble, outcomes: make([][]outcome, len(p.Procedures))}
	g.Scan(len(e.outcomes), func(i int) { e.outcomes[i] = outcomesOf(g, i) })
	e.buildIndex()
	return e
}

// How many terms a search may visit: when it is one of many, and when it is asked for alone.
const (
	briefLimit    = 1 << 7
	thoroughLimit = 1 << 16
)

// Function explains the signature f of a procedure. With fields set, it searches further and
// covers the fields of the structs that the signature points to.
func (e *Explainer) Function(proc int32, f *ctype.Function, names *cname.Names, fields bool) (findings []ctype.Finding) {
	explained := map[*ctype.Type]bool{}
	subject := func(name string, t *ctype.Type, confidence ctype.Confidence, label constraint.Label) {
		start, ok := e.formals[formal{proc, label}]
		if !ok {
			findings = append(findings, ctype.Finding{Subject: name, Type: t, Confidence: confidence,
				Default: "it is never used here; the functions that share its signature have it"})
			return
		}
		limit := briefLimit
		if fields {
			limit = thoroughLimit
		}
		findings = append(findings, e.value(name, t, start, limit))
		findings[len(findings)-1].Confidence = confidence
		if t = t.Underlying(); fields && t.Kind == ctype.Pointer && t.Elem.Kind == ctype.Struct && !explained[t.Elem] {
			explained[t.Elem], findings = true, append(findings, e.members(name, t.Elem, names, start)...)
		}
	}
	for i, id := range names.Params(f.Type) {
		subject(id, f.Type.Params[i].Type, f.Type.Params[i].Confidence, constraint.Label{Kind: constraint.In, Offset: int32(i)})
	}
	switch {
	case f.Type.Elem.Kind != ctype.Void:
		subject("result", f.Type.Elem, f.ReturnConfidence, constraint.Label{Kind: constraint.Out})
	case f.NoReturn:
		findings = append(findings, ctype.Finding{Subject: "result", Type: f.Type.Elem, Confidence: f.ReturnConfidence, Default: "no path returns"})
	default:
		findings = append(findings, ctype.Finding{Subject: "result", Type: f.Type.Elem, Confidence: f.ReturnConfidence,
			Default: "no caller reads a result, and nothing shows that one is set on purpose"})
	}
	return findings
}

// question is one thing that evidence may show.
type question struct {
	shows    string
	conflict bool
	answers  func(v visit, c clue) bool
	missing  string // the default, if nothing answers it
}

func class(k ctype.Kind) ctype.Kind {
	if k == ctype.Char || k == ctype.Bool || k == ctype.Enum {
		return ctype.Int
	}
	return k
}

var classNames = map[ctype.Kind]string{ctype.Pointer: "a pointer", ctype.Int: "an integer", ctype.Float: "a float"}

// questions lists what there is to show of a type.
func (e *Explainer) questions(t *ctype.Type, start node) (list []question) {
	u, place := t.Underlying(), e.outcome(start).place
	claimed := func(c clue) claim {
		if c.direct {
			return claim{kind: ctype.Pointer}
		}
		return e.claimOf(c.atom)
	}
	named := func(name string) func(visit, clue) bool {
		return func(_ visit, c clue) bool { return e.program.Lattice.Name(c.atom) == name }
	}
	// Only what is said of the value itself, or of values of its very type, can contradict it.
	own := func(v visit, c clue) bool {
		return !c.weak && (e.outcome(v.to).place == place || v.forward && v.reason != added && v.offset == 0)
	}
	if name := classNames[class(u.Kind)]; name != "" {
		list = append(list, question{shows: name, missing: "nothing shows what it is, so this is the most likely type of its size",
			answers: func(_ visit, c clue) bool { return class(claimed(c).kind) == class(u.Kind) }})
		for _, other := range []ctype.Kind{ctype.Pointer, ctype.Int, ctype.Float} {
			if other != class(u.Kind) {
				list = append(list, question{shows: classNames[other], conflict: true,
					answers: func(v visit, c clue) bool { return class(claimed(c).kind) == other && own(v, c) }})
			}
		}
	}
	signs := map[ctype.Sign]string{ctype.Signed: "signed", ctype.Unsigned: "unsigned"}
	if u.Kind == ctype.Int {
		list = append(list, question{shows: signs[u.Sign], missing: "nothing shows its sign",
			answers: func(_ visit, c clue) bool { return u.Sign != ctype.NoSign && claimed(c).sign == u.Sign }})
		for _, other := range []ctype.Sign{ctype.Signed, ctype.Unsigned} {
			if other != u.Sign {
				list = append(list, question{shows: signs[other], conflict: true,
					answers: func(v visit, c clue) bool { return claimed(c).sign == other && own(v, c) }})
			}
		}
	}
	if u.Kind == ctype.Pointer && !u.Const && u.Elem.Kind != ctype.Func {
		list = append(list, question{shows: "not const", answers: func(v visit, c clue) bool { return v.forward && c.atom == constraint.Written }})
	}
	if u.Kind == ctype.Pointer && u.Elem.Kind == ctype.Char {
		list = append(list, question{shows: "a string", answers: named("char*")})
	} else if u.Kind == ctype.Pointer && u.Elem.Kind == ctype.Typedef {
		list = append(list, question{shows: u.Elem.Name, answers: named(u.Elem.Name + "*")})
	} else if u.Kind == ctype.Pointer && u.Elem.IsRecord() {
		list = append(list, question{shows: u.Elem.Name, answers: named(u.Elem.Kind.String() + ":" + u.Elem.Name + "*")})
	}
	if t.Kind == ctype.Typedef {
		list = append(list, question{shows: t.Name, answers: named(t.Name)})
	}
	for _, tag := range t.Tags {
		list = append(list, question{shows: "#" + tag, answers: named("#" + tag)})
	}
	return list
}

// value explains the type of one term.
func (e *Explainer) value(name string, t *ctype.Type, start node, limit int) ctype.Finding {
	finding, questions := ctype.Finding{Subject: name, Type: t}, e.questions(t, start)
	chains, open := make([][]ctype.Step, len(questions)), len(questions)
	// Contradictions are looked for only nearby.
	const nearby = 1 << 8
	e.walk(start, limit, func(visit) bool { return true }, func(s *search, at int32) bool {
		v := s.visits[at]
		for _, c := range e.clues(v.to) {
			for i, q := range questions {
				if chains[i] == nil && (!q.conflict || at < nearby) && q.answers(v, c) {
					chains[i], open = s.steps(at, e.conclude(v.to, c)), open-1
				}
			}
		}
		return open == 0 || at >= nearby && !slices.ContainsFunc(questions, func(q question) bool {
			return q.missing != "" && chains[slices.IndexFunc(questions, func(r question) bool { return r.shows == q.shows })] == nil
		})
	})
	for i, q := range questions {
		same := func(c ctype.Chain) bool { return c.Conflict == q.conflict && slices.Equal(c.Steps, chains[i]) }
		if j := slices.IndexFunc(finding.Chains, same); j >= 0 {
			finding.Chains[j].Shows += ", " + q.shows
		} else if chains[i] != nil {
			finding.Chains = append(finding.Chains, ctype.Chain{Shows: q.shows, Conflict: q.conflict, Steps: chains[i]})
		} else if finding.Default == "" {
			finding.Default = q.missing
		}
	}
	if u := t.Underlying(); finding.Default == "" && u.Kind == ctype.Pointer && u.Elem.Kind == ctype.Void {
		finding.Default = "nothing shows one type that it points to"
	}
	return finding
}

// members explains the fields of the struct that a term points to.
func (e *Explainer) members(name string, record *ctype.Type, names *cname.Names, start node) (findings []ctype.Finding) {
	layout := e.outcome(start).layout
	chains, accesses, open := make([][]ctype.Step, len(record.Fields)), make([]node, len(record.Fields)), len(record.Fields)
	fieldAt := fieldFinder(record)
	within := func(v visit) bool {
		became := e.outcome(v.to)
		return became.layout == layout || v.offset > 0 && v.forward || became.place == 0 && v.forward
	}
	e.walk(start, thoroughLimit, within, func(s *search, at int32) bool {
		v := s.visits[at]
		for _, c := range e.clues(v.to) {
			offset := v.offset
			if became := e.outcome(c.access); c.direct && became.owner == layout {
				offset = became.offset
			} else if c.direct {
				offset += e.program.Procedures[v.to.proc].Terms[c.access.term].Label.Offset
			} else if !strings.HasSuffix(e.program.Lattice.Name(c.atom), "*") {
				continue
			}
			if i := fieldAt(offset); i >= 0 && chains[i] == nil {
				last := e.conclude(v.to, c)
				if base := e.outcome(c.access); c.direct && base.owner == layout {
					last.Note += byPolicy(e.mergedBy(e.outcome(start).firstPlace, base.firstBase))
				}
				chains[i], accesses[i], open = s.steps(at, last), c.access, open-1
			}
		}
		return open == 0
	})
	for _, n := range e.layouts[layout] {
		if i := fieldAt(e.outcome(n).offset); i >= 0 && chains[i] == nil {
			c := clue{at: e.address(n), atom: constraint.Read, access: n, direct: true}
			if e.writes(n) {
				c.atom = constraint.Written
			}
			name := e.program.Procedures[n.proc].Name
			cause := e.mergedBy(e.outcome(start).firstPlace, e.outcome(n).firstBase)
			merged := ctype.Step{Function: name, Note: "it has the struct of a pointer in " + name + byPolicy(cause)}
			chains[i], accesses[i] = []ctype.Step{merged, e.conclude(n, c)}, n
		}
	}
	for i, field := range record.Fields {
		finding := ctype.Finding{Subject: name + "->" + names.Field(record, i), Type: field.Type, Default: "it is a field of a struct that is embedded or declared"}
		if chains[i] != nil {
			finding.Default = ""
			if kind := field.Type.Underlying().Kind; accesses[i] != (node{}) && kind != ctype.Array && kind != ctype.Struct {
				finding = e.value(finding.Subject, field.Type, accesses[i], briefLimit*8)
			}
			finding.Chains = slices.Insert(finding.Chains, 0, ctype.Chain{Shows: "a field", Steps: chains[i]})
		}
		if field.Type.Kind == ctype.Union && accesses[i] != (node{}) {
			for j, member := range field.Type.Fields {
				for _, chain := range e.value("", member.Type, accesses[i], briefLimit*8).Chains {
					if chain.Conflict || !strings.HasPrefix(chain.Shows, classNames[class(member.Type.Underlying().Kind)]) {
						continue
					}
					finding.Chains = append(finding.Chains, ctype.Chain{Shows: chain.Shows, Conflict: j > 0, Steps: chain.Steps})
				}
			}
		}
		finding.Field, finding.Confidence = true, field.Confidence
		findings = append(findings, finding)
	}
	return findings
}

// fieldFinder returns a function that finds the first field to cover an offset, or -1.
func fieldFinder(record *ctype.Type) func(offset int32) int {
	ends, end := make([]int64, len(record.Fields)), int64(0) // the furthest so far, since bit fields overlap
	for i, f := range record.Fields {
		end = max(end, f.Offset+f.Type.Size)
		ends[i] = end
	}
	return func(offset int32) int {
		i, _ := slices.BinarySearch(ends, int64(offset)+1)
		if i == len(ends) || record.Fields[i].Offset > int64(offset) {
			return -1
		}
		return i
	}
}

func (e *Explainer) writes(field node) bool {
	p := e.program.Procedures[field.proc]
	return p.Terms[p.Terms[field.term].Parent].Label.Kind == constraint.Store
}

// Accesses lists who reads and writes each field of each struct.
func (e *Explainer) Accesses() (list []ctype.Access) {
	for i, terms := range e.outcomes {
		proc := e.program.Procedures[i]
		for id, became := range terms {
			if t := e.targets[became.owner]; t != nil && t.Underlying().IsRecord() && proc.Kind == constraint.Defined {
				list = append(list, ctype.Access{Struct: t.Underlying().Name, Offset: int64(became.offset), Function: proc.Name,
					Write: e.writes(node{int32(i), constraint.TermID(id)})})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b ctype.Access) int {
		return cmp.Or(cmp.Compare(a.Struct, b.Struct), cmp.Compare(a.Offset, b.Offset))
	})
	return slices.Compact(list)
}
