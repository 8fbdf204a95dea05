package driver

import (
	"fmt"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow"
)

// unmatched warns of functions that are declared at an address in the code where none was found.
// On Arm an address does not tell the instruction set, so a declaration cannot start a function.
func unmatched(declared []*ctype.Function, code *flow.Program) (warnings []ctype.Warning) {
	found := map[uint64]bool{}
	for _, f := range code.Functions {
		found[code.Address(f)] = true
	}
	for _, f := range declared {
		if f.HasAddress && !found[f.Address] {
			message := fmt.Sprintf("%q matches nothing: no function was found at its address", f.Name)
			warnings = append(warnings, ctype.Warning{Address: f.Address, Message: message})
		}
	}
	return warnings
}
