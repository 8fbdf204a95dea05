package signature

import (
	"bytes"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// literal returns the constant string that a value points to.
func literal(p *model.Program, f *model.Function, v model.Value) ([]byte, bool) {
	for range 4 {
		switch n := &f.Nodes[f.Source(v, 0)]; n.Op {
		case ir.Address, ir.Const:
			if s := p.Image.Section(p.Wrap(n.Imm)); s == nil || s.Kind == image.Data {
				return nil, false
			}
			return p.StringAt(p.Wrap(n.Imm))
		case ir.Select: // alternative formats take the same arguments
			v = n.A
		case model.Result: // a translation of a format is a format
			call := f.CallOf(n)
			if call.Callee == nil || !call.Callee.Imported || !strings.HasSuffix(call.Callee.Symbol, "gettext") {
				return nil, false
			}
			if v = call.In(call.Callee.LocOf(0)); strings.HasPrefix(call.Callee.Symbol, "d") {
				v = call.In(call.Callee.LocOf(1))
			}
		default:
			return nil, false
		}
	}
	return nil, false
}

// formatted returns the types that the format string of a call gives its variadic arguments.
// A nil type is an argument that the format does not describe.
func formatted(p *model.Program, f *model.Function, c *model.Call) (types []*ctype.Type, ok bool) {
	if known := c.Callee.Known; known != nil && known.Format != nil {
		text, ok := literal(p, f, c.In(c.Callee.LocOf(known.Format.Param)))
		if !ok {
			return nil, false
		}
		return parseFormat(p, string(text), known.Format.Scan)
	}
	// A program's own variadic function is taken to be like printf if it is called like it.
	var last model.Loc
	if named := c.Callee.Named[0]; c.Callee.RestStack > 0 {
		last = model.Stack(c.Callee.RestStack - int64(p.Machine.PointerSize))
	} else if named > 0 && named <= len(c.Machine.IntArgs) {
		last = model.Loc(c.Machine.IntArgs[named-1])
	}
	if text, ok := literal(p, f, c.In(last)); ok && bytes.ContainsRune(text, '%') {
		return parseFormat(p, string(text), false)
	}
	return nil, false
}

func parseFormat(p *model.Program, format string, scan bool) (types []*ctype.Type, ok bool) {
	word := int64(p.Machine.PointerSize)
	long := word
	if p.Machine.ShortLong {
		long = 4
	}
	pointer := func(to *ctype.Type) *ctype.Type {
		return &ctype.Type{Kind: ctype.Pointer, Size: word, Elem: to, Const: !scan}
	}
	for {
		_, rest, found := strings.Cut(format, "%")
		if !found {
			return types, true
		}
		conversion := strings.TrimLeft(rest, "-+ #'0123456789.*hlLqjztI")
		modifiers := rest[:len(rest)-len(conversion)]
		if conversion == "" {
			return nil, false
		}
		format = conversion[1:]
		size := int64(4)
		switch has := func(s string) bool { return strings.Contains(modifiers, s) }; {
		case has("ll") || has("q") || has("j") || has("I64"):
			size = 8
		case has("l"):
			size = long
		case has("z") || has("t"):
			size = word
		case scan && has("h"):
			size = 3 - int64(strings.Count(modifiers, "h"))
		}
		var t *ctype.Type
		switch letter := conversion[0]; letter {
		case '%', 'm':
			continue
		case 'd', 'i':
			t = &ctype.Type{Kind: ctype.Int, Size: size, Sign: ctype.Signed}
		case 'u':
			t = &ctype.Type{Kind: ctype.Int, Size: size, Sign: ctype.Unsigned}
		case 'x', 'X', 'o', 'c':
			if t = (&ctype.Type{Kind: ctype.Int, Size: size}); scan && letter == 'c' {
				t = &ctype.Type{Kind: ctype.Char, Size: 1}
			}
		case 'e', 'E', 'f', 'F', 'g', 'G', 'a', 'A':
			if t = (&ctype.Type{Kind: ctype.Float, Size: 8}); strings.Contains(modifiers, "L") {
				t.Size = 4 + word + (word - 4)
			} else if scan && !strings.Contains(modifiers, "l") {
				t.Size = 4
			}
		case 's', '[':
			if t = (&ctype.Type{Kind: ctype.Char, Size: 1}); strings.Contains(modifiers, "l") {
				t = &ctype.Type{Kind: ctype.Void}
			}
			if !scan {
				t = pointer(t)
			} else if letter == '[' && len(format) > 1 {
				_, format, _ = strings.Cut(format[1:], "]")
			}
		case 'p':
			t = pointer(&ctype.Type{Kind: ctype.Void})
		default:
			return nil, false
		}
		stars := strings.Count(modifiers, "*")
		if scan && stars == 0 {
			types = append(types, pointer(t))
		} else if !scan {
			for range stars {
				types = append(types, &ctype.Type{Kind: ctype.Int, Size: 4, Sign: ctype.Signed})
			}
			types = append(types, t)
		}
	}
}
