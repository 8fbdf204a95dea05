package load

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
)

// place is the name and address of a function or variable, open to change.
type place struct {
	name       *string
	address    *uint64
	known      *bool
	of         *ctype.Type
	isFunction bool
	fromName   bool // only its name gives its address
}

func placeOfFunction(f *ctype.Function) place {
	return place{name: &f.Name, address: &f.Address, known: &f.HasAddress, of: f.Type, isFunction: true}
}

func placeOfGlobal(g *ctype.Global) place {
	return place{name: &g.Name, address: &g.Address, known: &g.HasAddress, of: g.Type}
}

func placesOf(p *ctype.Program) (places []place) {
	for _, f := range p.Functions {
		places = append(places, placeOfFunction(f))
	}
	for _, g := range p.Globals {
		places = append(places, placeOfGlobal(g))
	}
	return places
}

func warn(p *ctype.Program, format string, args ...any) {
	p.Warnings = append(p.Warnings, ctype.Warning{Message: fmt.Sprintf(format, args...)})
}

// The names that Retyper, IDA, Ghidra, Binary Ninja and radare2 give to what has none.
var (
	functionAtAddress = regexp.MustCompile(`^(?:sub_|FUN_|fcn[._])([0-9a-fA-F]{3,16})$`)
	globalAtAddress   = regexp.MustCompile(`^(?:data|device|_?DAT|unk|byte|[dq]?word|xmmword|off|stru|flt|dbl|asc)_([0-9a-fA-F]{3,16})$`)
)

// addressInName returns the address that a name such as sub_401000 spells.
func (p place) addressInName() (address uint64, ok bool) {
	pattern := globalAtAddress
	if p.isFunction {
		pattern = functionAtAddress
	}
	match := pattern.FindStringSubmatch(*p.name)
	// A word such as byte_add is a name.
	if match == nil || !strings.ContainsAny(match[1], "0123456789") {
		return 0, false
	}
	address, err := strconv.ParseUint(match[1], 16, 64)
	return address, err == nil
}

// settleAddresses takes addresses from names, and checks all against the binary if there is one.
func settleAddresses(p *ctype.Program, m *image.Image) {
	places := placesOf(p)
	for i, place := range places {
		if address, ok := place.addressInName(); ok && !*place.known {
			*place.address, *place.known, places[i].fromName = address, true, true
		}
	}
	if m != nil {
		fitAddresses(p, slices.DeleteFunc(places, func(p place) bool { return !*p.known }), m)
	}
}

func move(places []place, by uint64) {
	for _, p := range places {
		if *p.known {
			*p.address += by
		}
	}
}

// How well an address fits a binary.
const (
	fitsNothing = iota
	fitsSection
	fitsStart // the binary says that a function or variable starts there
)

func fit(m *image.Image, p place, address uint64) int {
	starts := []uint64{address}
	if !p.isFunction && !mayHoldData(m, address) || p.isFunction && !mayHoldCode(m, address) {
		return fitsNothing
	}
	if m.Target.Arch == "arm" {
		starts = append(starts, address|1)
	}
	if slices.ContainsFunc(starts, func(a uint64) bool { return m.SymbolAt(a) != nil || m.UnwindAt(a) != nil }) {
		return fitsStart
	}
	return fitsSection
}

// mayHoldData allows for the RAM and the devices of firmware, and for a raw image, which is all code until it is analysed.
func mayHoldData(m *image.Image, address uint64) bool {
	return m.HoldsData(address) || m.Format == "raw" || m.IsFirmware() && !m.Relocatable && m.Section(address) == nil
}

// mayHoldCode allows for code that a microcontroller copies to RAM.
func mayHoldCode(m *image.Image, address uint64) bool {
	section := m.Section(address)
	return section != nil && section.Kind == image.Code || section == nil && m.Format == "raw" && m.Vectors != nil
}

// shifts lists what may have to be added to a file's addresses to get the binary's, the likeliest first.
func shifts(m *image.Image, places []place) []uint64 {
	const ghidra32, ghidra64, binaryNinja = 0x10000, 0x100000, 0x400000
	switch {
	case m.Format == "pe": // a converted PDB counts from the image base
		return []uint64{0, m.Base}
	case m.Format != "elf" || !m.Relocatable:
		return []uint64{0}
	}
	// Decompilers load position-independent files at a base of their own.
	ghidra, ninja := uint64(ghidra64), uint64(binaryNinja)
	if m.Target.PointerSize == 4 {
		ghidra = ghidra32
	}
	if slices.ContainsFunc(places, func(p place) bool { return strings.HasPrefix(*p.name, "FUN_") }) {
		return []uint64{-ghidra, 0}
	}
	return []uint64{0, -ghidra, -ninja}
}

// maxUnmatched is how many declarations of one file get a warning each.
const maxUnmatched = 20

// fitAddresses moves a file's addresses to the base at which they fit the binary best.
// A declaration that then lies outside the binary's code or data applies only by name, with a warning.
func fitAddresses(p *ctype.Program, places []place, m *image.Image) {
	var best uint64
	bestScore := 0
	for _, shift := range shifts(m, places) {
		score := 0
		for _, place := range places {
			score += fit(m, place, *place.address+shift)
		}
		if score > bestScore {
			best, bestScore = shift, score
		}
	}
	unmatched := 0
	source := strings.Join(p.Sources, ", ")
	for _, place := range places {
		written := *place.address
		*place.address += best
		why := place.mismatch(m)
		if why == "" {
			continue
		}
		*place.address, *place.known = 0, false
		if unmatched++; unmatched <= maxUnmatched {
			warn(p, "%s: %q matches nothing: %#x is %s", source, *place.name, written, why)
		}
	}
	if unmatched > maxUnmatched {
		warn(p, "%s: %d more declarations by address match nothing", source, unmatched-maxUnmatched)
	}
}

// mismatch says why a declaration cannot be at its address. It is empty if it can.
func (p place) mismatch(m *image.Image) string {
	quality := fit(m, p, *p.address)
	switch {
	case quality == fitsNothing && p.isFunction:
		return "not in the binary's code"
	case quality == fitsNothing:
		return "not in the binary's data"
	}
	// A result or a debug file may know of a second entry. A name from another build is more likely stale.
	if u := m.UnwindOver(*p.address); u != nil && quality == fitsSection && p.isFunction && p.fromName {
		return fmt.Sprintf("inside the function at %#x", u.Start)
	}
	return ""
}

// inheritAddresses lets a declaration by name override an earlier file's declaration of that name by address.
func inheritAddresses(programs []*ctype.Program) {
	type key struct {
		name       string
		isFunction bool
	}
	earlier := map[key]uint64{}
	for _, p := range programs {
		places := placesOf(p)
		for _, place := range places {
			if address, ok := earlier[key{*place.name, place.isFunction}]; ok && !*place.known {
				*place.address, *place.known = address, true
			}
		}
		for _, place := range places {
			if *place.known {
				earlier[key{*place.name, place.isFunction}] = *place.address
			}
		}
	}
}
