package csource

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// preprocessor turns a translation unit into the tokens that the parser sees.
type preprocessor struct {
	*reader
	dirs     []string // searched for included files
	macros   map[string]*macro
	reserved map[string]bool     // names that cannot be macros
	saved    map[string][]*macro // by #pragma push_macro
	once     map[string]bool
	files    []*openFile // the innermost is last

	pack     uint8
	packs    []uint8
	msStruct bool

	inCondition          bool
	counter, depth, work int
	tokensRead           int // from files, as opposed to macros
}

type openFile struct {
	path   string
	tokens []token // those still to read
	dir    int     // where in dirs it was found; -1 if elsewhere
	groups []group
}

// group is an #if that is not yet closed.
type group struct {
	at    position
	taken bool // one of its branches was kept
	skip  bool // the current branch is not
}

func (r *reader) preprocess(u Unit) []token {
	p := &preprocessor{reader: r, macros: map[string]*macro{}, saved: map[string][]*macro{}, once: map[string]bool{},
		dirs: slices.Concat(u.Include, []string{builtinDir}, r.system)}
	var own []token
	preamble := u.preamble()
	if own, r.dialect = unitTokens(u); r.dialect != plainC {
		preamble = dialectMacros + preamble
	}
	p.pack, p.reserved = u.pack, reservedNames(r.dialect, own)
	p.files = []*openFile{
		{path: u.Path, tokens: own, dir: -1},
		{tokens: lex("<command line>", preamble, maxTokens), dir: -1},
		{tokens: r.predefined, dir: -1},
	}
	p.checkLength(p.files[0].tokens)
	e := expander{preprocessor: p, fromFiles: true}
	var out []token
	for t := e.next(); t.kind != endOfInput; t = e.next() {
		if t.text != "_Pragma" && t.text != "__pragma" {
			t.pack, t.system = p.pack, len(p.files) > 0 && p.files[len(p.files)-1].dir >= len(u.Include)
			t.msStruct = p.msStruct
			out = append(out, t)
			p.checkLength(out)
			continue
		}
		e.next()
		operand := p.expandAll(e.arguments(t, &macro{})[0])
		if len(operand) == 1 && operand[0].kind == stringLiteral {
			operand = lex(*t.file, string(characters(operand[0].text)), maxTokens)
		}
		p.pragma(operand)
	}
	return out
}

func (p *preprocessor) checkLength(tokens []token) {
	if len(tokens) > maxTokens {
		abort(tokens[maxTokens].position, "the translation unit is longer than the limit of %d tokens", maxTokens)
	}
}

func (p *preprocessor) spend(at position, steps int) {
	if limit := min(maxWork, baseWork+workPerToken*p.tokensRead); p.work+steps > limit {
		abort(at, "preprocessing takes more than the limit of %d steps", limit)
	}
	p.work += steps
}

// read returns the next token of the files, obeying the directives before it.
func (p *preprocessor) read() token {
	for len(p.files) > 0 {
		f := p.files[len(p.files)-1]
		if len(f.tokens) == 0 {
			for _, g := range f.groups {
				p.warn(g.at, "#if has no #endif")
			}
			p.files = p.files[:len(p.files)-1]
			continue
		}
		t, n := f.tokens[0], 1
		isDirective := t.lineStart && t.text == "#"
		for isDirective && n < len(f.tokens) && !f.tokens[n].lineStart {
			n++
		}
		line := f.tokens[1:n]
		f.tokens = f.tokens[n:]
		p.tokensRead += n
		p.spend(t.position, n)
		if len(line) > 0 {
			p.directive(f, line[0], line[1:])
		} else if !isDirective && !f.skipping() {
			return t
		}
	}
	return token{}
}

func (f *openFile) skipping() bool { return len(f.groups) > 0 && f.groups[len(f.groups)-1].skip }

func (p *preprocessor) directive(f *openFile, name token, line []token) {
	switch name.text {
	case "if", "ifdef", "ifndef":
		outer := f.skipping()
		keep := !outer && p.condition(name, line)
		f.groups = append(f.groups, group{at: name.position, taken: outer || keep, skip: !keep})
		return
	case "elif", "elifdef", "elifndef", "else", "endif":
		if len(f.groups) == 0 {
			p.warn(name.position, "#%s has no #if", name.text)
		} else if g := &f.groups[len(f.groups)-1]; name.text == "endif" {
			f.groups = f.groups[:len(f.groups)-1]
		} else {
			keep := !g.taken && (name.text == "else" || p.condition(name, line))
			g.taken, g.skip = g.taken || keep, !keep
		}
		return
	}
	if f.skipping() {
		return
	}
	switch name.text {
	case "define":
		if len(line) == 0 || !p.reserved[line[0].text] {
			p.define(name.position, line)
		}
	case "undef":
		delete(p.macros, spell(line))
	case "include", "include_next", "import":
		p.include(name, line)
	case "pragma":
		p.pragma(line)
	case "error":
		if p.dialect != ida { // there it stands for a function that was not decompiled
			p.warn(name.position, "#error %.200q", strings.Trim(spell(line), `"`))
		}
	case "warning", "line", "ident":
	default:
		if name.kind != number { // a line marker of preprocessed source
			p.warn(name.position, "unknown directive %q", name.text)
		}
	}
}

func (p *preprocessor) condition(name token, line []token) bool {
	if strings.HasSuffix(name.text, "def") {
		return (len(line) > 0 && p.defined(line[0].text)) != strings.HasSuffix(name.text, "ndef")
	}
	p.inCondition = true
	tokens := p.expandAll(line)
	p.inCondition = false
	parser := &parser{reader: p.reader, tokens: append(tokens, token{position: name.position}), inCondition: true}
	var v int64
	if err := attempt(func() { v = parser.constant(); parser.expect("") }); err != nil {
		p.warn(name.position, "#%s is taken as false: %s", name.text, err.message)
		return false
	}
	return v != 0
}

func (p *preprocessor) include(directive token, line []token) {
	path, dir, name := p.locate(line, directive.text == "include_next")
	switch {
	case path == "" && p.standIn(name):
		return
	case path == "":
		p.warn(directive.position, "cannot find %q; name its folder with -I", name)
		return
	case p.once[path]:
		return
	case len(p.files) > maxNesting:
		abort(directive.position, "#include is nested deeper than the limit of %d", maxNesting)
	}
	tokens, err := p.load(path)
	if err != nil {
		p.warn(directive.position, "%v", err)
		return
	}
	p.checkLength(tokens)
	p.once[path] = directive.text == "import"
	p.files = append(p.files, &openFile{path: path, tokens: tokens, dir: dir})
}

// standIn does the work of a missing header whose meaning the reader knows, and reports whether it is one.
func (p *preprocessor) standIn(name string) bool {
	switch name = strings.ToLower(name); name {
	case "pshpack1.h", "pshpack2.h", "pshpack4.h", "pshpack8.h":
		p.pragma(lex(name, "pack(push, "+strings.Trim(name, "pshack.")+")", maxTokens))
	case "poppack.h":
		p.pragma(lex(name, "pack(pop)", maxTokens))
	case "defs.h", "windows.h", "math.h": // Hex-Rays includes these for types that are implied
		return p.dialect == ida
	case "sal.h", "specstrings.h", "driverspecs.h", "concurrencysal.h":
	default:
		return false
	}
	return true
}

// locate finds the file that the operand of #include names. The path is empty if there is none.
func (p *preprocessor) locate(operand []token, next bool) (path string, dir int, name string) {
	if len(operand) > 0 && operand[0].kind == identifier {
		operand = p.expandAll(operand)
	}
	name = spell(operand)
	if len(name) < 3 {
		return "", 0, name
	}
	current := p.files[len(p.files)-1]
	quoted := name[0] == '"'
	name = strings.ReplaceAll(name[1:len(name)-1], `\`, "/")
	if filepath.IsAbs(name) {
		return p.find("", name), -1, name
	}
	if next {
		dir = current.dir + 1
	} else if quoted {
		if path = p.find(filepath.Dir(current.path), name); path != "" {
			return path, current.dir, name
		}
	}
	for ; dir < len(p.dirs); dir++ {
		if path = p.find(p.dirs[dir], name); path != "" {
			return path, dir, name
		}
	}
	return "", 0, name
}

func (p *preprocessor) pragma(line []token) {
	if len(line) == 0 {
		return
	}
	var name string
	if len(line) > 2 {
		name = strings.Trim(line[2].text, `"`)
	}
	switch line[0].text {
	case "once":
		if n := len(p.files); n > 0 {
			p.once[filepath.Clean(p.files[n-1].path)] = true
		}
	case "push_macro":
		p.saved[name] = append(p.saved[name], p.macros[name])
	case "pop_macro":
		if stack := p.saved[name]; len(stack) > 0 {
			p.macros[name], p.saved[name] = stack[len(stack)-1], stack[:len(stack)-1]
		}
	case "ms_struct":
		p.msStruct = spell(line[1:]) == "on"
	case "pack":
		if name == ")" {
			p.pack = p.flags.pack
		}
		for _, t := range p.expandAll(line[1:]) {
			if n, err := strconv.ParseUint(t.text, 0, 8); err == nil && n&(n-1) == 0 {
				p.pack = uint8(n)
			} else if t.text == "push" {
				p.packs = append(p.packs, p.pack)
			} else if n := len(p.packs); t.text == "pop" && n > 0 {
				p.pack, p.packs = p.packs[n-1], p.packs[:n-1]
			}
		}
	}
}
