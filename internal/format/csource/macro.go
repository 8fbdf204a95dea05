package csource

import (
	"slices"
	"strconv"
	"strings"
)

type macro struct {
	params   map[string]int // nil for an object-like macro
	variadic bool
	body     []token
	active   bool // its expansion is being read
}

// define reads the rest of a #define line.
func (p *preprocessor) define(at position, line []token) {
	if len(line) == 0 || line[0].kind != identifier {
		p.warn(at, "#define needs a name")
		return
	}
	m := &macro{body: line[1:]}
	if len(m.body) > 0 && m.body[0].text == "(" && !m.body[0].spaced {
		end := slices.IndexFunc(m.body, func(t token) bool { return t.text == ")" })
		if end < 0 {
			p.warn(at, "the parameters of macro %s are not closed", line[0].text)
			return
		}
		m.params = map[string]int{}
		for i, t := range m.body[:end] {
			name := t.text
			if name == "..." {
				if m.variadic = true; m.body[i-1].kind == identifier {
					continue
				}
				name = "__VA_ARGS__"
			} else if t.kind != identifier {
				continue
			}
			if _, repeated := m.params[name]; !repeated {
				m.params[name] = len(m.params)
			}
		}
		m.body = m.body[end+1:]
	}
	p.macros[line[0].text] = m
}

// expander replaces macros in a stream of tokens.
type expander struct {
	*preprocessor
	pending   []token // read from the end, before anything from the files
	fromFiles bool
}

// expandAll expands tokens on their own.
func (p *preprocessor) expandAll(tokens []token) []token {
	if len(tokens) == 0 {
		return nil
	}
	if p.depth++; p.depth > maxNesting {
		abort(tokens[0].position, "macro calls are nested deeper than the limit of %d", maxNesting)
	}
	e := expander{preprocessor: p}
	e.push(tokens...)
	var out []token
	for t := e.next(); t.kind != endOfInput; t = e.next() {
		out = append(out, t)
	}
	p.depth--
	return out
}

func (e *expander) push(tokens ...token) {
	for _, t := range slices.Backward(tokens) {
		e.pending = append(e.pending, t)
	}
}

// raw returns the next token unexpanded, and the macro that it may invoke.
func (e *expander) raw() (token, *macro) {
	for {
		var t token
		if n := len(e.pending); n > 0 {
			t, e.pending = e.pending[n-1], e.pending[:n-1]
			e.spend(t.position, 1)
		} else if e.fromFiles {
			t = e.read()
		}
		if t.kind != endOfMacro && (t.kind != identifier || t.painted) {
			return t, nil
		}
		m := e.macros[t.text]
		if t.kind == endOfMacro {
			if m != nil {
				m.active = false
			}
			continue
		}
		if m != nil && m.active {
			t.painted, m = true, nil
		}
		return t, m
	}
}

func (e *expander) next() token {
	for {
		t, m := e.raw()
		if m == nil {
			return e.builtin(t)
		}
		var args [][]token
		if m.params != nil {
			if open, _ := e.raw(); open.text != "(" {
				if open.kind != endOfInput {
					e.push(open)
				}
				return t
			}
			args = e.arguments(t, m)
		}
		body := e.substitute(t.position, m, args)
		for i := range body {
			body[i].position = t.position
		}
		if len(body) > 0 {
			body[0].spaced = t.spaced
		}
		m.active = true
		e.push(token{kind: endOfMacro, text: t.text, position: t.position})
		e.push(body...)
	}
}

// builtin expands the names whose meaning depends on where they stand.
func (e *expander) builtin(t token) token {
	switch t.text {
	case "__LINE__":
		t.kind, t.text = number, strconv.Itoa(int(t.line))
	case "__FILE__":
		t.kind, t.text = stringLiteral, strconv.Quote(*t.file)
	case "__COUNTER__":
		t.kind, t.text = number, strconv.Itoa(e.counter)
		e.counter++
	case "defined":
		if !e.inCondition {
			break
		}
		name, _ := e.raw()
		if name.text == "(" {
			name, _ = e.raw()
			e.raw()
		}
		t.kind, t.text = number, truth(e.defined(name.text))
	default:
		if !e.inCondition || !isFeatureTest(t.text) {
			break
		}
		e.raw()
		operand := e.arguments(t, &macro{})[0]
		t.kind, t.text = number, truth(e.has(t.text, operand))
	}
	return t
}

func truth(b bool) string { return strconv.FormatInt(bit(b), 10) }

// arguments reads up to the parenthesis that closes a call of m.
func (e *expander) arguments(name token, m *macro) [][]token {
	args := make([][]token, max(len(m.params), 1))
	e.spend(name.position, len(args))
	for i, depth := 0, 0; ; {
		t, _ := e.raw()
		switch {
		case t.kind == endOfInput:
			e.warn(name.position, "the arguments of macro %s are not closed", name.text)
			return args
		case t.text == ")" && depth == 0:
			return args
		case t.text == "," && depth == 0 && i+1 < len(args):
			i++
			continue
		case t.text == "(":
			depth++
		case t.text == ")":
			depth--
		}
		args[i] = append(args[i], t)
	}
}

// substitute puts arguments into the body of m and applies # and ##.
func (e *expander) substitute(at position, m *macro, args [][]token) []token {
	var out []token
	expanded := make([][]token, len(args))
	paste, leftEmpty := false, true
	body := m.body
	for i := 0; i < len(body); i++ {
		t, piece := body[i], body[i:i+1]
		var following string
		if i+1 < len(body) {
			following = body[i+1].text
		}
		param, isParam := m.params[t.text]
		quoted, quotes := m.params[following]
		switch {
		case t.text == "##":
			paste = true
			continue
		case t.text == "__VA_OPT__" && m.variadic && following == "(":
			end := closing(body, i+1)
			if len(args[len(args)-1]) == 0 {
				i = end
			} else {
				body, i = slices.Concat(body[i+2:end], body[min(end+1, len(body)):]), -1
				e.spend(at, len(body))
			}
			continue
		case t.text == "#" && quotes:
			piece = []token{{kind: stringLiteral, text: strconv.Quote(spell(args[quoted]))}}
			e.spend(at, len(piece[0].text))
			i++
		case isParam && paste && m.variadic && param == len(args)-1 && !leftEmpty && out[len(out)-1].text == ",":
			// In GNU C, ", ## __VA_ARGS__" drops the comma if there are no arguments.
			if piece, paste = args[param], false; len(piece) == 0 {
				out = out[:len(out)-1]
			}
		case isParam && (paste || following == "##"):
			piece = args[param]
		case isParam:
			if expanded[param] == nil {
				expanded[param] = e.expandAll(args[param])
			}
			piece = expanded[param]
		}
		e.spend(at, len(piece)+1)
		empty := len(piece) == 0 && (!paste || leftEmpty)
		if paste && !leftEmpty && len(piece) > 0 {
			left := &out[len(out)-1]
			text := left.text + piece[0].text
			e.spend(at, len(text))
			if kind, n := scan(text); n == len(text) {
				left.text, left.kind, left.painted, piece = text, kind, false, piece[1:]
			}
			out = append(out, piece...)
		} else if len(piece) > 0 {
			out = append(out, piece...)
			out[len(out)-len(piece)].spaced = t.spaced
		}
		paste, leftEmpty = false, empty
	}
	return out
}

// closing returns the index of the parenthesis that closes the one at open, or len(tokens).
func closing(tokens []token, open int) int {
	depth := 0
	for i := open; i < len(tokens); i++ {
		switch tokens[i].text {
		case "(":
			depth++
		case ")":
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return len(tokens)
}

func isFeatureTest(name string) bool {
	feature, ok := strings.CutPrefix(name, "__has_")
	return ok && slices.Contains([]string{"include", "include_next", "attribute", "c_attribute", "builtin", "feature", "extension"}, feature)
}

func (p *preprocessor) defined(name string) bool {
	return p.macros[name] != nil || isFeatureTest(name) || name == "__COUNTER__" || name == "__LINE__" || name == "__FILE__"
}

// has answers a feature test. Every GNU attribute is accepted; no optional builtin is.
func (p *preprocessor) has(test string, operand []token) bool {
	if strings.HasPrefix(test, "__has_include") {
		path, _, _ := p.locate(operand, test == "__has_include_next")
		return path != ""
	}
	return test == "__has_attribute"
}
