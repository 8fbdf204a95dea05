package callconv

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ir"
)

// IsExplicit reports whether a convention has no rules, so that a declaration gives each location.
// Under userpurge the callee removes the stack arguments.
func IsExplicit(convention string) bool {
	return convention == "usercall" || convention == "userpurge" || convention == "custom"
}

// PlaceExplicit places a function type by its own locations: "ecx", "eax,edx" with the low part first,
// or "stack+8". A parameter with none takes the next stack slot, and a result with none its usual
// place. One whose location cannot be read is placed as if it had none, and gives the error.
func PlaceExplicit(m *ir.Machine, function *ctype.Type, convention string) (placement Placement, err error) {
	usual := Place(m, Prototype{Result: function.Elem})
	c := &call{Machine: m}
	place := func(t *ctype.Type, location string) (Value, bool) {
		v, ok := c.at(t, location)
		if !ok && location != "" && err == nil {
			err = fmt.Errorf("%.40q is no location of this processor", location)
		}
		return v, ok
	}
	var ok bool
	placement.Result, ok = place(function.Elem.Underlying(), function.ResultLocation)
	if !ok || len(placement.Result.Parts) == 0 || placement.Result.Parts[0].Reg == ir.None {
		placement.Result, c.Usage = usual.Result, usual.Used
	}
	for _, param := range function.Params {
		t := c.decayed(param.Type)
		v, ok := place(t, param.Location)
		if !ok {
			v = c.onStack(t.Size, c.word(), c.word())
		}
		placement.Params = append(placement.Params, v)
	}
	if placement.Used = c.Usage; convention == "userpurge" && !function.Variadic {
		placement.Pops = c.Stack
	}
	return placement, err
}

// at reads a location.
func (c *call) at(t *ctype.Type, location string) (v Value, ok bool) {
	if text, onStack := strings.CutPrefix(location, "stack+"); onStack {
		offset, err := strconv.ParseUint(text, 10, 16)
		if err != nil {
			return v, false
		}
		c.Stack = max(c.Stack, roundUp(int64(offset)+t.Size, c.word()))
		return Value{Parts: []Part{{Stack: int64(offset), Size: t.Size}}}, true
	}
	names := strings.Split(location, ",")
	each := t.Size
	if len(names) > 1 || t.Kind != ctype.Float {
		each = min(c.word(), (t.Size+int64(len(names))-1)/int64(len(names)))
	}
	for i, name := range names {
		r := c.register(name)
		if r == ir.None || r == c.StackPointer {
			return Value{}, false
		}
		if offset := int64(i) * each; offset < t.Size {
			isFloat := floatName.MatchString(c.Names[r])
			v.Parts = append(v.Parts, Part{Reg: r, Offset: offset, Size: min(each, t.Size-offset), Float: isFloat})
		}
	}
	return v, true
}

var floatName = regexp.MustCompile(`^(xmm|st|[vsd])\d`)

// aliases turn the name of part of a register into the possible names of the whole.
var aliases = []struct {
	part  *regexp.Regexp
	whole []string
}{
	{regexp.MustCompile(`^[re]?([a-d])[xl]$`), []string{"r${1}x", "e${1}x"}},
	{regexp.MustCompile(`^[re]?(si|di|bp)l?$`), []string{"r$1", "e$1"}},
	{regexp.MustCompile(`^(r\d+)[dwbl]$`), []string{"$1"}},
	{regexp.MustCompile(`^[yz]mm(\d+)$`), []string{"xmm$1"}},
	{regexp.MustCompile(`^w(\d+)$`), []string{"x$1"}},
	{regexp.MustCompile(`^[bhsdq](\d+)$`), []string{"v$1"}},
}

// register returns None for a name that the machine does not have.
func (c *call) register(name string) ir.Reg {
	names := []string{name}
	for _, alias := range aliases {
		for _, whole := range alias.whole {
			if alias.part.MatchString(name) {
				names = append(names, alias.part.ReplaceAllString(name, whole))
			}
		}
	}
	if n, err := strconv.ParseUint(strings.TrimPrefix(name, "d"), 10, 4); err == nil && name[0] == 'd' {
		names = append(names, fmt.Sprint("s", 2*n)) // on 32-bit ARM
	}
	for _, name := range names {
		if r := slices.Index(c.Names, name); r > 0 {
			return ir.Reg(r)
		}
	}
	return ir.None
}
