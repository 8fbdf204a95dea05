package constraint

import (
	"context"
	"slices"
	"strings"
)

// sectionBytes is the least text that is worth handing to a worker.
const sectionBytes = 1 << 18

// section reads the scopes in a stretch of text.
type section struct {
	scanner
	lineStart  int // offset of the current line in the whole text
	statements int
	scopes     []*scope
	deferred   []deferredLine

	scope   *scope // the current one, or nil before the first
	builder Builder
	names   map[string]TermID // of the current scope
	spare   scope             // memory to build a scope in

	// What is being read, and the attributes that point into it.
	constraint           Constraint
	constraintAttributes []attribute
	shared               Var
	sharedAttributes     [len(varKeywords)][]attribute // by kind
	formal               Formal
	formalAttributes     []attribute
}

// deferredLine concerns the whole program, and so waits for the sections before it.
type deferredLine struct {
	text      string
	start     int
	procedure *Procedure // that it opens, if any
}

var procedureKeywords = [...]string{Defined: "function", External: "external", Initialiser: "initialiser"}

// opening reads the start of a line. No word is reserved: a keyword is one that no operator follows.
func (s *scanner) opening() (first spelling, isKeyword bool) {
	first = s.path()
	s.skipSpace()
	return first, !first.quoted && first.Labels == nil && (bareLength(s.rest()) > 0 || s.done() || strings.HasPrefix(s.rest(), "("))
}

// cutSections returns where sections of at least some size start, and then the end of the text.
// Each but the first starts with the line that opens a procedure.
func cutSections(text string, size int) []int {
	var s scanner
	starts := []int{0}
	for at := size; at < len(text); {
		rest := text[at:]
		end := strings.IndexByte(rest, '\n')
		if end < 0 {
			break
		}
		line := rest[:end]
		if text[at-1] == '\n' && slices.ContainsFunc(procedureKeywords[:], func(k string) bool { return strings.HasPrefix(line, k) }) {
			s.reset(line)
			if first, isKeyword := s.opening(); isKeyword && slices.Contains(procedureKeywords[:], first.Base) {
				starts, at = append(starts, at), at+size
				continue
			}
		}
		at += end + 1
	}
	return append(starts, len(text))
}

// read stops at the first error, or when the context ends.
func (p *section) read(ctx context.Context, f source, start, end int) {
	p.reset("")
	p.lineStart, p.statements, p.scopes, p.deferred = start, 0, p.scopes[:0], p.deferred[:0]
	p.constraintAttributes, p.formalAttributes = p.constraint.attributes(), p.formal.attributes()
	for kind := range p.sharedAttributes {
		p.shared.Kind = VarKind(kind)
		p.sharedAttributes[kind] = p.shared.attributes()
	}
	defer p.close()
	for line := range strings.SplitSeq(f.text[start:end], "\n") {
		if p.reset(line); !p.done() {
			p.statement()
			p.statements++
		}
		const often = 1 << 12
		if p.err != nil || p.statements%often == 0 && ctx.Err() != nil {
			return
		}
		p.lineStart += len(line) + 1
	}
}

func (p *section) statement() {
	line := p.line
	first, isKeyword := p.opening()
	switch {
	case !isKeyword:
		p.subtype(first)
	case slices.Contains(programKeywords[:], first.Base):
		p.deferred = append(p.deferred, deferredLine{text: line, start: p.lineStart})
		return
	case slices.Contains(procedureKeywords[:], first.Base):
		proc := &Procedure{Kind: ProcedureKind(slices.Index(procedureKeywords[:], first.Base)), Name: p.name()}
		p.deferred = append(p.deferred, deferredLine{line, p.lineStart, proc})
		p.attributes(proc.attributes())
		p.open(&scope{Procedure: proc})
	default:
		p.scopeStatement(first)
	}
	p.end()
}

func (p *section) open(s *scope) {
	if p.close(); p.spare.Procedure == nil {
		p.spare.Procedure, p.names = new(Procedure), map[string]TermID{}
	}
	s.Vars, s.Terms, s.Constraints, s.free, s.links = p.spare.Vars, p.spare.Terms, p.spare.Constraints, p.spare.free, p.spare.links
	p.scope, p.scopes = s, append(p.scopes, s)
	p.builder.Start(s.Procedure)
}

// close gives the current scope memory of its own.
func (p *section) close() {
	s := p.scope
	if p.scope = nil; s == nil {
		return
	} else if len(s.Vars) > reusable {
		p.spare = scope{}
		return
	}
	clear(p.names)
	p.spare.Vars, p.spare.Terms, p.spare.Constraints, p.spare.free, p.spare.links = s.Vars[:0], s.Terms[:0], s.Constraints[:0], s.free[:0], s.links[:0]
	s.Vars, s.Terms, s.Constraints, s.free, s.links = copyOf(s.Vars), copyOf(s.Terms), copyOf(s.Constraints), copyOf(s.free), copyOf(s.links)
}

// copyOf is nil for an empty list, whatever memory it had.
func copyOf[T any](list []T) []T { return append([]T(nil), list...) }
