package constraint

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Write prints the program as text. Parse reads it back whole, apart from the numbering
// of variables and terms, which Renumber makes the same.
func (p *Program) Write(out io.Writer) error {
	w := &writer{Program: p, out: bufio.NewWriter(out), symbols: map[string]bool{}}
	w.printf("%s %d\n", versionKeyword, version)
	if p.Target != (ctype.Target{}) {
		w.printf("target%s\n", formatAttributes(targetAttributes(&p.Target, &p.Packs)))
	}
	w.lattice()
	w.classes()
	for _, g := range p.Globals {
		w.symbols[g.Name] = true
		w.printf("global %s%s\n", spell(g.Name), formatAttributes(g.attributes()))
	}
	for _, proc := range p.Procedures {
		w.symbols[proc.Name] = true
	}
	for _, proc := range p.Procedures {
		w.procedure(proc)
	}
	return w.out.Flush()
}

type writer struct {
	*Program
	out     *bufio.Writer
	symbols map[string]bool // the names of procedures and globals

	proc  *Procedure
	names []string // of the procedure's variables, spelled
	taken map[string]bool
}

func (w *writer) printf(format string, args ...any) {
	_, _ = fmt.Fprintf(w.out, format, args...) // Flush reports the first error
}

// lattice prints what the lattice has beyond the built-in one that it started from.
func (w *writer) lattice() {
	l, base := w.Lattice, NewProviderLattice()
	if l.Parents(Int32)[0] == base.Parents(Int32)[0] {
		w.printf("lattice provider\n")
	} else {
		base = NewLattice()
	}
	line := func(a Atom, parents []Atom) {
		w.printf("atom %s", spell(l.Name(a)))
		separator := " <:"
		for _, parent := range parents {
			w.printf("%s %s", separator, spell(l.Name(parent)))
			separator = ","
		}
		w.printf("\n")
	}
	// Atoms are numbered as they are first named, so an order that looks ahead has to wait.
	var waiting []Atom
	for a := builtinAtoms; int(a) < l.Len(); a++ {
		parents := l.Parents(a)
		if len(parents) > 0 && slices.Max(parents) > a {
			waiting, parents = append(waiting, a), nil
		}
		line(a, parents)
	}
	for _, a := range waiting {
		line(a, l.Parents(a))
	}
	for a := range builtinAtoms {
		if added := l.Parents(a)[len(base.Parents(a)):]; len(added) > 0 {
			line(a, added)
		}
	}
}

func (w *writer) procedure(p *Procedure) {
	w.printf("\n%s %s%s\n", procedureKeywords[p.Kind], spell(p.Name), formatAttributes(p.attributes()))
	for i, f := range p.Ins {
		w.printf("  %s%s\n", formalLabel(In, i), formatAttributes(f.attributes()))
	}
	for i, f := range p.Outs {
		w.printf("  %s%s\n", formalLabel(Out, i), formatAttributes(f.attributes()))
	}
	w.proc, w.names, w.taken = p, make([]string, len(p.Vars)), map[string]bool{}
	aliased := w.nameImplicit()
	w.declare()
	for _, i := range aliased {
		w.printf("  constant %s %s\n", w.names[i], spell(w.Lattice.Name(Atom(p.Vars[i].Ref))))
	}
	written := make([]bool, len(p.Terms))
	for _, c := range p.Constraints {
		w.constraint(c)
		for _, t := range c.Operands() {
			written[t] = true
		}
	}
	for id, t := range p.Terms {
		if t.Parent != NoTerm {
			written[t.Parent] = true
		} else if _, implicit := w.implicitName(p, p.Vars[t.Var]); !implicit {
			written[id] = true
		}
	}
	for id := range p.Terms {
		if !written[id] {
			w.printf("  term %s\n", w.term(TermID(id)))
		}
	}
}

// nameImplicit names the variables that have program-wide names. It returns the constants that
// would be read as something else under those, and so get another.
func (w *writer) nameImplicit() (aliased []int) {
	labelled := w.proc.labelled()
	for i, v := range w.proc.Vars {
		switch name, implicit := w.implicitName(w.proc, v); {
		case v.Kind == Constant && (w.symbols[name] || labelled[i]):
			aliased = append(aliased, i)
		case implicit:
			w.take(i, name)
		}
	}
	for _, i := range aliased {
		w.take(i, w.Lattice.Name(Atom(w.proc.Vars[i].Ref))+"'")
	}
	return aliased
}

// take gives variable i the name, with as many primes as make it unique.
func (w *writer) take(i int, name string) {
	for w.taken[name] {
		name += "'"
	}
	w.taken[name], w.names[i] = true, spell(name)
}

// declare names and declares the procedure's own variables.
func (w *writer) declare() {
	const (
		perLine     = 12
		longestStem = 40
	)
	var run []string // locals with the same attributes, which share a line
	var runAttributes string
	flush := func() {
		if len(run) > 0 {
			w.printf("  local %s%s\n", strings.Join(run, ", "), runAttributes)
		}
		run = run[:0]
	}
	number := 0
	for i, v := range w.proc.Vars {
		if _, implicit := w.implicitName(w.proc, v); implicit {
			continue
		}
		number++
		var stem, callee string
		if v.Kind == Instance || v.Kind == Reference {
			name := w.Procedures[v.Ref].Name
			if callee = " " + spell(name); callee[1:] == name && len(name) <= longestStem {
				stem = name
			}
		}
		if v.Name != "" && !w.taken[v.Name] && generatedNumber(v.Name) == 0 {
			w.take(i, v.Name)
			v.Name = ""
		} else {
			w.take(i, stem+"%"+strconv.Itoa(number))
		}
		attributes := formatAttributes(v.attributes())
		if v.Kind != Local || attributes != runAttributes || len(run) == perLine {
			flush()
		}
		if v.Kind == Local {
			run, runAttributes = append(run, w.names[i]), attributes
		} else {
			w.printf("  %s %s%s%s\n", varKeywords[v.Kind], w.names[i], callee, attributes)
		}
	}
	flush()
}

func (w *writer) constraint(c Constraint) {
	left, attributes := w.term(c.Left), c.attributes()[extentAttributes:]
	switch c.Kind {
	case Subtype:
		if c.Offset != 0 {
			left += fmt.Sprintf("%+d", c.Offset)
		}
		if c.Stride != 0 {
			left += fmt.Sprintf("%+di", c.Stride)
		}
		w.printf("  %s ⊑ %s", left, w.term(c.Right))
	case Exists:
		w.printf("  VAR %s", left)
	case Add:
		w.printf("  ADD(%s, %s; %s)", left, w.term(c.Right), w.term(c.Result))
	case Sub:
		w.printf("  SUB(%s, %s; %s)", left, w.term(c.Right), w.term(c.Result))
	case Extent:
		w.printf("  EXTENT %s", left)
		attributes = c.attributes()
	case Array:
		w.printf("  ARRAY %s", left)
		attributes = c.attributes()
	case Bits:
		w.printf("  BITS %s", left)
		attributes = c.bitAttributes()
	}
	w.printf("%s\n", formatAttributes(attributes))
}

func (w *writer) term(id TermID) string {
	var parts []string
	t := w.proc.Terms[id]
	for ; t.Parent != NoTerm; t = w.proc.Terms[t.Parent] {
		parts = append(parts, t.Label.String())
	}
	parts = append(parts, w.names[t.Var])
	slices.Reverse(parts)
	return strings.Join(parts, ".")
}
