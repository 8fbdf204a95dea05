package x86

import (
	"math/rand/v2"
	"testing"

	"golang.org/x/arch/x86/x86asm"
)

// TestLengths compares lengths with those of x86asm, wherever it finds an instruction in random
// bytes. Its VEX decoder has known faults, so the tables in the parent package cover VEX.
func TestLengths(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, word := range []uint8{4, 8} {
		compared := 0
		for i := range 100_000 {
			var code [2 * maxLength]byte
			_, _ = random.Read(code[:])
			copy(code[:], []string{"", "\x0f", "\x66\x0f", "\x66\x0f\x3a"}[i%4])
			var e encoding
			ok := e.decode(code[:], 0, word)
			if e.vex {
				continue
			}
			want, err := x86asm.Decode(code[:], 8*int(word))
			if err != nil || want.Op == 0 || disputed(&e) {
				continue
			}
			if compared++; !ok || int(e.next) != want.Len {
				t.Fatalf("%d-bit % x: %v: length %d (%v), want %d", 8*word, code[:maxLength], want, e.next, ok, want.Len)
			}
		}
		if compared < 50_000 {
			t.Errorf("only %d instructions were compared", compared)
		}
	}
}

// disputed reports whether processors, or their manuals, differ on the length of an instruction.
func disputed(e *encoding) bool {
	op := e.opcode
	return e.table == table0F && (op == 0xb9 || op == 0xff || op&0xf8 == 0x20) // ud1, ud0, control registers
}
