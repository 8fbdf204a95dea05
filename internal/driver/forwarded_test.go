package driver

import (
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
)

func TestAParameterThatIsHandedOnHasItsCalleesWidth(t *testing.T) {
	code := "\x50" + // push rax
		"\x48\x8d\x3d\x00\x01\x00\x00\xbe\x03\x00\x00\x00\xe8\x1e\x00\x00\x00" + // twice(text, 3)
		"\x31\xff\xbe\x01\x00\x00\x00\xe8\x02\x00\x00\x00" + // forward(NULL, 1)
		"\x59\xc3" + // pop rcx; ret
		"\xff\xc6\xeb\x0c\xcc\xcc\xcc\xcc\xcc\xcc\xcc\xcc\xcc\xcc\xcc\xcc" + // forward: inc esi; jmp twice
		"\x8d\x04\x36\xc3" // twice: lea eax, [rsi+rsi]; ret
	r, err := Infer(t.Context(), []byte(code), Options{Image: image.Options{Arch: "x86-64", Base: 0x10000, HasBase: true}})
	if err != nil {
		t.Fatal(err)
	}
	if got := named(t, r, "sub_10020").Type.Params[0].Type; got.Kind != ctype.Pointer {
		t.Errorf("the parameter is a %s of %d bytes", got.Kind, got.Size)
	}
}
