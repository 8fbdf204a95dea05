package gather

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/name/clue"
	"github.com/retyper/retyper/internal/name/words"
)

// site is a constant string that a call passes.
type site struct {
	text     string
	call     *flow.Call
	argument int // in call.Passed
	// from is the block that chooses this string. Compilers merge the calls that differ only in
	// their arguments, so it may come before the block of the call.
	from     int32
	position *position
	size     int64 // a constant beside it that may be a size, or 0
}

type positionKey struct {
	callee   *flow.Function // nil for all indirect calls
	argument int
}

// position is what the strings at one argument of one callee have in common.
type position struct {
	sites, expressions, files, keys int
	distinct                        map[string]int64 // the size beside each
	sized                           int              // the sites that have a size, and the same one as others with their string

	holdsAssertions, holdsFiles, holdsKeys, holdsTypes, holdsOwnNames bool
}

// maxText is the length of the longest string that is read.
const maxText = 512

// textAt returns the ASCII string at an address in constant data, or "". It may be in UTF-16, as _wassert wants it.
func (p *program) textAt(addr uint64) string {
	if s := p.Image.Section(addr); s == nil || s.Kind != image.ReadOnly && s.Kind != image.Code || p.ByEntry[addr] != nil {
		return ""
	}
	data, width := p.Image.Bytes(addr), 1
	if isWide := len(data) > 6 && data[1] == 0 && data[3] == 0 && data[5] == 0; isWide && p.Image.Format == "pe" {
		width = 2
	}
	for end := 0; end+width <= len(data) && end <= width*maxText; end += width {
		switch c := data[end]; {
		case width == 2 && data[end+1] != 0:
			return ""
		case c == 0 && width == 2:
			return string(bytes.ReplaceAll(data[:end], []byte{0}, nil))
		case c == 0:
			return string(data[:end])
		case c > '~' || c < ' ' && c != '\n' && c != '\t' && c != '\r':
			return ""
		}
	}
	return ""
}

// textOf returns the constant string that a value points to, or "". A translation counts as its original.
func (f *function) textOf(v flow.Value) string {
	n := &f.Nodes[f.Source(v, 0)]
	if n.Op == flow.Result {
		if c := f.CallOf(n); c.Callee != nil && strings.HasSuffix(c.Callee.Symbol, "gettext") && len(c.Passed) > 0 {
			n = &f.Nodes[f.Source(c.Passed[min(1, len(c.Passed)-1)].Value, 0)]
		}
	}
	if n.Op != ir.Address && n.Op != ir.Const || !f.p.IsAddress(n) {
		return ""
	}
	return f.p.textAt(f.p.Wrap(n.Imm))
}

// unknownBlock is the origin of a site whose call always passes it.
const unknownBlock = -1

// maxMerged is the most strings that are read from one merged call.
const maxMerged = 16

func (f *function) findSites() {
	var sites []site
	for i := range f.Calls {
		c := &f.Calls[i]
		for j, a := range c.Passed {
			v := f.Source(a.Value, 0)
			if text := f.textOf(v); text != "" {
				sites = append(sites, site{text: text, call: c, argument: j, from: unknownBlock, size: f.sizeBeside(c, j)})
			} else if n := &f.Nodes[v]; n.Op == flow.Phi && n.B <= maxMerged {
				for k, operand := range f.Operands(n) {
					if text := f.textOf(operand); text != "" {
						f.buildGraph()
						sites = append(sites, site{text: text, call: c, argument: j, from: f.preds.From(f.blocks[v])[k]})
					}
				}
			}
		}
	}
	f.p.sites[f.Index] = sites
}

// blockOf returns the block in which a site's string is chosen.
func (f *function) blockOf(s *site) int32 {
	if f.buildGraph(); s.from == unknownBlock {
		return f.blocks[s.call.Node]
	}
	return s.from
}

// assertionArguments gives the argument that holds the expression, for the libraries' assertion functions.
var assertionArguments = map[string]int{
	"__assert_fail": 0, "_assert": 0, "_wassert": 0, "__assert_rtn": 3, "__assert_func": 3, "__assert2": 3,
	"g_assertion_message_expr": 4, "g_return_if_fail_warning": 2, "g_warn_message": 4, "OPENSSL_die": 0,
}

// fewestSites is how many strings it takes to judge a position.
const fewestSites = 3

// classifyPositions finds out what each position holds.
func (p *program) classifyPositions() {
	p.positions = map[positionKey]*position{}
	for _, sites := range p.sites {
		for i := range sites {
			s := &sites[i]
			key := positionKey{s.call.Callee, s.argument}
			if s.position = p.positions[key]; s.position == nil {
				s.position = &position{distinct: map[string]int64{}}
				p.positions[key] = s.position
			}
			s.position.count(s)
		}
	}
	for key, at := range p.positions {
		if key.callee == nil {
			continue
		}
		argument, isKnown := assertionArguments[key.callee.Symbol]
		distinct := len(at.distinct)
		// A bare name, as in assert(p), does not show that it is an expression.
		at.holdsAssertions = isKnown && argument == key.argument || at.expressions >= 2 && 3*at.expressions >= distinct
		at.holdsFiles = 2*at.files > distinct
		at.holdsTypes = distinct >= fewestSites && 3*at.sized >= 2*at.sites && strings.Contains(strings.ToLower(key.callee.Symbol), "alloc")
		at.holdsKeys = key.callee.Symbol == "getenv" || distinct >= fewestSites && 5*at.keys >= 4*distinct
	}
}

func (at *position) count(s *site) {
	text := s.text
	size, isSeen := at.distinct[text]
	if at.sites++; s.size != 0 && (!isSeen || size == s.size) && words.IsIdentifier(text) {
		at.sized++
	}
	if isSeen {
		return
	}
	at.distinct[text] = s.size
	switch {
	case keyName(text) != "":
		at.keys++
		if fileStem(text) != "" {
			at.files++
		}
	case fileStem(text) != "":
		at.files++
	case isExpression(text):
		at.expressions++
	}
}

var sourceExtensions = []string{".c", ".cc", ".cpp", ".cxx", ".m"}

// fileStem returns the name of a source file without its folder and extension, or "" if text is no such thing.
func fileStem(text string) string {
	extension := path.Ext(text)
	if !slices.Contains(sourceExtensions, extension) || strings.ContainsAny(text, "% ") {
		return ""
	}
	return words.Join(words.Split(text[strings.LastIndexAny(text, `/\`)+1 : len(text)-len(extension)]))
}

func (f *function) readFile(s *site) {
	if stem := fileStem(s.text); words.IsIdentifier(stem) {
		f.add(clue.Clue{Subject: clue.Subject{Is: clue.Function}, Kind: clue.File, Name: stem, Text: s.text, Address: f.addressOf(s.call.Node)})
	}
}
