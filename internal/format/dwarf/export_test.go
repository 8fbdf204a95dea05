package dwarf

import (
	"fmt"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
)

// CheckInferredTypes goes from the stripped binary alone to values in gdb. Its caller is outside
// the package, because the driver imports this one.
func CheckInferredTypes(t *testing.T, infer func(binary []byte) (*ctype.Program, error)) {
	for name := range processors {
		t.Run(name, func(t *testing.T) {
			f := build(t, name)
			types, err := infer(f.original)
			check(t, err)
			value := fmt.Sprintf("field_%x", 2*f.image.Target.PointerSize)
			out := f.gdb(t, []string{"file " + f.path, "symbol-file " + f.write(t, types)}, f.sub("sum"),
				"print *a1", "print a1->next_0->"+value)
			expect(t, out, `Breakpoint 1, .*sub_\w+ \(a1=0x\w+, a2=7\b`, `\$1 = \{next_0 = 0x\w+, .*`+value+` = 11\}`, `\$2 = 22\n`)
		})
	}
}
