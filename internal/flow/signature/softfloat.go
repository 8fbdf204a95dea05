package signature

import (
	"regexp"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

// With no floating-point hardware, a compiler calls a helper for each operation on floats. That
// is then all that tells a float from an integer. No header declares the helpers, but their names
// spell their types. floatbits.go recognises those whose names were stripped.

// floatHelpers give the result and the parameters of each family of names, as GCC's machine modes.
// A u before one means unsigned.
var floatHelpers = []struct {
	name  *regexp.Regexp
	types string
}{
	{regexp.MustCompile(`^__(?:add|sub|mul|div)([sdt]f)3$`), "$1 $1 $1"},
	{regexp.MustCompile(`^__neg([sdt]f)2$`), "$1 $1"},
	{regexp.MustCompile(`^__(?:eq|ne|lt|le|gt|ge|cmp|unord)([sdt]f)2$`), "si $1 $1"},
	{regexp.MustCompile(`^__(?:extend|trunc)([sdt]f)([sdt]f)2$`), "$2 $1"},
	{regexp.MustCompile(`^__fix(?:(u)ns)?([sdt]f)([sd]i)$`), "$1$3 $2"},
	{regexp.MustCompile(`^__float(?:(u)n)?([sd]i)([sdt]f)$`), "$3 $1$2"},
	{regexp.MustCompile(`^__aeabi_([fd])(?:add|r?sub|mul|div)$`), "$1 $1 $1"},
	{regexp.MustCompile(`^__aeabi_([fd])neg$`), "$1 $1"},
	{regexp.MustCompile(`^__aeabi_([fd])cmp(?:eq|lt|le|ge|gt|un)$`), "si $1 $1"},
	{regexp.MustCompile(`^__aeabi_([fd]|u?[il])2([fd]|u?[il])z?$`), "$2 $1"},
}

// armModes translates the letters of Arm's run-time ABI.
var armModes = map[string]string{"f": "sf", "d": "df", "i": "si", "l": "di"}

// declareFloatHelper declares a function that has the name of a helper.
func declareFloatHelper(p *model.Program, f *model.Function) {
	if f.Known != nil || !strings.HasPrefix(f.Symbol, "__") {
		return
	}
	hasQuads := p.Machine.ABI == ir.AAPCS64 || p.Machine.ABI == ir.RISCV // as its long double
	for _, family := range floatHelpers {
		if !family.name.MatchString(f.Symbol) {
			continue
		}
		modes := family.name.ReplaceAllString(f.Symbol, family.types)
		if strings.Contains(modes, "tf") && !hasQuads {
			return
		}
		var types []*ctype.Type
		for mode := range strings.FieldsSeq(modes) {
			types = append(types, typeOfMode(mode))
		}
		m := p.Machine
		if m.ABI == ir.AAPCS32 { // its helpers use integer registers even in a hard-float program
			m = withSoftFloats(m)
		}
		declareHelper(p, m, f, f.Symbol, types[0], types[1:])
	}
}

func typeOfMode(mode string) *ctype.Type {
	mode, isUnsigned := strings.CutPrefix(mode, "u")
	if len(mode) == 1 {
		mode = armModes[mode]
	}
	size := map[byte]int64{'s': 4, 'd': 8, 't': 16}[mode[0]]
	switch {
	case mode[1] == 'f':
		return &ctype.Type{Kind: ctype.Float, Size: size}
	case isUnsigned:
		return &ctype.Type{Kind: ctype.Int, Size: size, Sign: ctype.Unsigned}
	}
	return &ctype.Type{Kind: ctype.Int, Size: size, Sign: ctype.Signed}
}

// declareHelper lets a prototype stand in for a helper's code, which treats its floats as integers.
func declareHelper(p *model.Program, m *ir.Machine, f *model.Function, name string, result *ctype.Type, params []*ctype.Type) {
	t := &ctype.Type{Kind: ctype.Func, Elem: result}
	for _, param := range params {
		t.Params = append(t.Params, ctype.Param{Type: param})
	}
	Declare(p, m, f, &profile.Function{Function: &ctype.Function{Name: name, Type: t}, Origin: ctype.CRuntime})
}

func isFloatHelper(f *model.Function) bool {
	return f != nil && f.Known != nil && f.Known.Origin == ctype.CRuntime
}

// dropHelperCode keeps the code of a declared helper from making constraints.
func dropHelperCode(f *model.Function) {
	if !isFloatHelper(f) {
		return
	}
	for i := range f.Nodes {
		f.Nodes[i].Need = 0
	}
	for i := range f.Params {
		f.Params[i].Value = model.Undefined
	}
	f.Exits = nil
}

func withSoftFloats(m *ir.Machine) *ir.Machine {
	soft := *m
	soft.FloatArgs, soft.FloatResults, soft.LeadingFloats = nil, nil, false
	return &soft
}
