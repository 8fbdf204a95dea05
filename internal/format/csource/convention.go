package csource

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/callconv"
	"github.com/retyper/retyper/internal/ctype"
)

// convention returns the calling convention that a names, if the target tells it from its default.
func (p *parser) convention(a *attributes) string {
	t := p.abi.Target
	for _, name := range a.names {
		switch name {
		case "usercall", "userpurge", "custom":
			return name
		case "thiscall":
			if p.dialect == ghidra && !p.windows { // it only means that there is a this
				continue
			}
			fallthrough
		case "stdcall", "fastcall", "vectorcall", "regparm0", "regparm1", "regparm2", "regparm3":
			if t.Arch == "x86-32" {
				return name
			}
		case "ms_abi", "sysv_abi":
			if t.Arch == "x86-64" && (name == "ms_abi") != p.windows {
				return name
			}
		}
	}
	if a.has("cdecl") && t.Arch == "x86-32" { // it only overrides a command's default
		return "cdecl"
	}
	return ""
}

// setConvention completes a function type, given the convention that its declaration names.
func (p *parser) setConvention(function *ctype.Type, convention string) {
	isLocated := function.ResultLocation != "" || slices.ContainsFunc(function.Params, func(p ctype.Param) bool { return p.Location != "" })
	switch {
	case callconv.IsExplicit(convention):
	case isLocated:
		convention = p.locateOthers(function, convention)
	case convention == "cdecl" || convention == "regparm0":
		convention = ""
	case function.Variadic && p.abi.Target.Arch == "x86-32": // only the caller can pop a variable number of arguments
		convention = ""
	case convention == "vectorcall":
		convention = locateVectorcall(function)
	}
	function.Convention = convention
}

// locationComment is how Write spells the locations of a function that follows no convention.
var locationComment = regexp.MustCompile(`; /\* convention: (usercall|userpurge|custom) (\([\w+,; ]*\)(?: -> [\w,]+)?) \*/`)

// RestoreLocations turns those comments, in a header that Write has made, into attributes that Read obeys.
func RestoreLocations(header string) string {
	return locationComment.ReplaceAllString(header, ` __attribute__(($1, locations("$2")));`)
}

// setLocations obeys such an attribute: "(ecx; stack+0) -> eax".
func setLocations(function *ctype.Type, text string) {
	params, result, _ := strings.Cut(strings.TrimPrefix(text, "("), ")")
	function.ResultLocation = strings.TrimPrefix(result, " -> ")
	for i, location := range strings.Split(params, ";") {
		if i < len(function.Params) {
			function.Params[i].Location = strings.TrimSpace(location)
		}
	}
}

// argumentRegisters are the integer registers of each convention, in order.
var argumentRegisters = map[string]string{
	"fastcall": "ecx edx", "thiscall": "ecx", "regparm3": "eax edx ecx",
	"x86-64": "rdi rsi rdx rcx r8 r9", "ms_abi": "rcx rdx r8 r9", "arm64": "x0 x1 x2 x3 x4 x5 x6 x7", "arm": "r0 r1 r2 r3",
}

// locateOthers gives places to the parameters that Binary Ninja leaves to the convention, when it locates some.
func (p *parser) locateOthers(function *ctype.Type, convention string) string {
	key := convention
	if arch := p.abi.Target.Arch; key == "" && arch == "x86-64" && p.windows {
		key = "ms_abi"
	} else if key == "" || key == "sysv_abi" {
		key = arch
	}
	free := slices.DeleteFunc(strings.Fields(argumentRegisters[key]), func(register string) bool {
		return slices.ContainsFunc(function.Params, func(p ctype.Param) bool { return p.Location == register })
	})
	floats := 0
	for i := range function.Params {
		switch param := &function.Params[i]; {
		case param.Location != "":
		case param.Type.Underlying().Kind == ctype.Float && p.abi.Target.PointerSize == 8:
			param.Location = fmt.Sprint(map[string]string{"x86-64": "xmm", "arm64": "v"}[p.abi.Target.Arch], floats)
			floats++
		case len(free) > 0 && param.Type.Underlying().Kind != ctype.Float:
			param.Location, free = free[0], free[1:]
		}
	}
	if convention == "stdcall" || convention == "fastcall" || convention == "thiscall" {
		return "userpurge"
	}
	return "usercall"
}

// locateVectorcall spells x86-32's vectorcall as fastcall or, if it passes floats in registers, by locations.
func locateVectorcall(function *ctype.Type) string {
	const floatRegisters = 6
	isFloat := func(p ctype.Param) bool { return p.Type.Underlying().Kind == ctype.Float }
	if isFloat(ctype.Param{Type: function.Elem}) {
		function.ResultLocation = "xmm0"
	} else if !slices.ContainsFunc(function.Params, isFloat) {
		return "fastcall"
	}
	free, floats := []string{"ecx", "edx"}, 0
	for i, param := range function.Params {
		u := param.Type.Underlying()
		if isFloat(param) && floats < floatRegisters {
			function.Params[i].Location = fmt.Sprint("xmm", floats)
			floats++
		} else if isWord := u.Size <= 4 && !u.IsRecord() && !isFloat(param); isWord && len(free) > 0 {
			function.Params[i].Location, free = free[0], free[1:]
		}
	}
	return "userpurge"
}

// location reads where a parameter or result is, if that stands here: IDA's @<edx:eax>, @<^8> and
// @<0:rdi, 8:^0.4>, or Binary Ninja's @ esi. It returns the spelling of ctype.Param.
func (p *parser) location() string {
	if p.dialect == plainC || !p.accept("@") {
		return ""
	} else if !p.accept("<") {
		return strings.ToLower(p.name())
	}
	var parts []string
	for !p.accept(">") {
		if p.peek().kind == number && p.ahead(1).text == ":" { // its offset in the value
			p.next += 2
		}
		isStack := p.accept("^")
		part, _, _ := strings.Cut(strings.ToLower(p.take().text), ".")
		if isStack {
			part = "stack+" + part
		}
		if p.accept(":") { // a pair has its high half first
			parts = append(parts, strings.ToLower(p.name()))
		}
		if parts = append(parts, part); !p.accept(",") {
			for !p.accept(",") && !p.at(">") {
				p.skipToken()
			}
		}
	}
	return strings.Join(parts, ",")
}
