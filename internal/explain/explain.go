// Package explain finds the evidence behind recovered types: for each parameter, field and
// result, the shortest chain of instructions that ends at an access or a library call.
//
// It searches the constraints, which carry addresses, and uses a trace of lowering to know
// which fields and values ended up as one. Nothing of it runs unless it is asked for.
package explain

import (
	"cmp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/lower"
)

// Explainer answers questions on one program. It is not safe for concurrent use.
type Explainer struct {
	program     *constraint.Program
	trace       *lower.Trace
	disassemble func(proc int32, addr uint64) string

	indexes                 []*index
	formals                 map[formal]node
	actuals                 map[formal][]node
	fields                  map[place][]node
	objects, cells, globals map[int32][]node
}

// New returns an explainer.
func New(p *constraint.Program, trace *lower.Trace, disassemble func(proc int32, addr uint64) string) *Explainer {
	e := &Explainer{program: p, trace: trace, disassemble: disassemble}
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
func (e *Explainer) Function(proc int32, f *ctype.Function, fields bool) (findings []ctype.Finding) {
	explained := map[*ctype.Type]bool{}
	subject := func(name string, t *ctype.Type, label constraint.Label) {
		start, ok := e.formals[formal{proc, label}]
		if !ok {
			findings = append(findings, ctype.Finding{Subject: name, Type: t, Default: "it is never used here; the functions that share its signature have it"})
			return
		}
		limit := briefLimit
		if fields {
			limit = thoroughLimit
		}
		findings = append(findings, e.value(name, t, start, limit))
		if t = t.Underlying(); fields && t.Kind == ctype.Pointer && t.Elem.Kind == ctype.Struct && !explained[t.Elem] {
			explained[t.Elem], findings = true, append(findings, e.members(name, t.Elem, start)...)
		}
	}
	for i, param := range f.Type.Params {
		subject(param.Name, param.Type, constraint.Label{Kind: constraint.In, Offset: int32(i)})
	}
	switch {
	case f.Type.Elem.Kind != ctype.Void:
		subject("result", f.Type.Elem, constraint.Label{Kind: constraint.Out})
	case f.NoReturn:
		findings = append(findings, ctype.Finding{Subject: "result", Type: f.Type.Elem, Default: "no path returns"})
	default:
		findings = append(findings, ctype.Finding{Subject: "result", Type: f.Type.Elem, Default: "no caller reads a result, and nothing shows that one is set on purpose"})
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
	u, cell := t.Underlying(), e.placed(start).Cell
	claim := func(c clue) lower.Claim {
		if c.direct {
			return lower.Claim{Kind: ctype.Pointer}
		}
		return e.trace.Atoms[c.atom]
	}
	named := func(name string) func(visit, clue) bool {
		return func(_ visit, c clue) bool { return e.program.Lattice.Name(c.atom) == name }
	}
	// Only what is said of the value itself, or of values of its very type, can contradict it.
	own := func(v visit, c clue) bool {
		return !c.weak && (e.placed(v.to).Cell == cell || v.forward && v.reason != added && v.offset == 0)
	}
	if name := classNames[class(u.Kind)]; name != "" {
		list = append(list, question{shows: name, missing: "nothing shows what it is, so this is the most likely type of its size",
			answers: func(_ visit, c clue) bool { return class(claim(c).Kind) == class(u.Kind) }})
		for _, other := range []ctype.Kind{ctype.Pointer, ctype.Int, ctype.Float} {
			if other != class(u.Kind) {
				list = append(list, question{shows: classNames[other], conflict: true,
					answers: func(v visit, c clue) bool { return class(claim(c).Kind) == other && own(v, c) }})
			}
		}
	}
	signs := map[ctype.Sign]string{ctype.Signed: "signed", ctype.Unsigned: "unsigned"}
	if u.Kind == ctype.Int {
		list = append(list, question{shows: signs[u.Sign], missing: "nothing shows its sign",
			answers: func(_ visit, c clue) bool { return u.Sign != ctype.NoSign && claim(c).Sign == u.Sign }})
		for _, other := range []ctype.Sign{ctype.Signed, ctype.Unsigned} {
			if other != u.Sign {
				list = append(list, question{shows: signs[other], conflict: true,
					answers: func(v visit, c clue) bool { return claim(c).Sign == other && own(v, c) }})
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
func (e *Explainer) members(name string, record *ctype.Type, start node) (findings []ctype.Finding) {
	object := e.placed(start).Object
	chains, accesses, open := make([][]ctype.Step, len(record.Fields)), make([]node, len(record.Fields)), len(record.Fields)
	fieldAt := func(offset int32) int {
		return slices.IndexFunc(record.Fields, func(f ctype.Field) bool { return f.Offset <= int64(offset) && int64(offset) < f.Offset+f.Type.Size })
	}
	within := func(v visit) bool {
		placed := e.placed(v.to)
		return placed.Object == object || v.offset > 0 && v.forward || placed.Cell == 0 && v.forward
	}
	e.walk(start, thoroughLimit, within, func(s *search, at int32) bool {
		v := s.visits[at]
		for _, c := range e.clues(v.to) {
			offset := v.offset
			if placed := e.placed(c.access); c.direct && placed.Owner == object {
				offset = placed.Offset
			} else if c.direct {
				offset += e.program.Procedures[v.to.proc].Terms[c.access.term].Label.Offset
			} else if !strings.HasSuffix(e.program.Lattice.Name(c.atom), "*") {
				continue
			}
			if i := fieldAt(offset); i >= 0 && chains[i] == nil {
				chains[i], accesses[i], open = s.steps(at, e.conclude(v.to, c)), c.access, open-1
			}
		}
		return open == 0
	})
	for _, n := range e.objects[object] {
		if i := fieldAt(e.placed(n).Offset); i >= 0 && chains[i] == nil {
			c := clue{at: e.address(n), atom: constraint.Read, access: n, direct: true}
			if e.writes(n) {
				c.atom = constraint.Written
			}
			merged := ctype.Step{Function: e.program.Procedures[n.proc].Name, Note: e.describe(start, hop{to: n, reason: sameType})}
			chains[i], accesses[i] = []ctype.Step{merged, e.conclude(n, c)}, n
		}
	}
	for i, field := range record.Fields {
		finding := ctype.Finding{Subject: name + "->" + field.Name, Type: field.Type, Default: "it is a field of a struct that is embedded or declared"}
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
		finding.Field, findings = true, append(findings, finding)
	}
	return findings
}

func (e *Explainer) writes(field node) bool {
	p := e.program.Procedures[field.proc]
	return p.Terms[p.Terms[field.term].Parent].Label.Kind == constraint.Store
}

// Accesses lists who reads and writes each field of each struct.
func (e *Explainer) Accesses() (list []ctype.Access) {
	for i, terms := range e.trace.Terms {
		proc := e.program.Procedures[i]
		for id, placed := range terms {
			if name := e.trace.Structs[placed.Owner]; name != "" && proc.Kind == constraint.Defined {
				list = append(list, ctype.Access{Struct: name, Offset: int64(placed.Offset), Function: proc.Name, Write: e.writes(node{int32(i), constraint.TermID(id)})})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b ctype.Access) int {
		return cmp.Or(cmp.Compare(a.Struct, b.Struct), cmp.Compare(a.Offset, b.Offset))
	})
	return slices.Compact(list)
}
