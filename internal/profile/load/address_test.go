package load_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype/link"
)

func TestAddressesInNames(t *testing.T) {
	const list = "../../../testdata/list.so" // its first function is at 0x290
	for _, c := range []struct {
		declaration string
		address     uint64
		warning     string
	}{
		{"int sub_290(void);", 0x290, ""},
		{"int FUN_00000290(void);", 0x290, ""},
		{"int FUN_00100290(void);", 0x290, ""},
		{"int sub_400290(void);", 0x290, ""},
		{"int FUN_00900290(void);", 0, `a.h: "FUN_00900290" matches nothing: 0x900290 is not in the binary's code`},
		{"int sub_293(void);", 0, "0x293 is inside the function at 0x290"},
		{"int f(void) __attribute__((address(0x7777)));", 0, `"f" matches nothing`},
		{"int sub_290(void), dword_9000, byte_add;", 0x290, `"dword_9000" matches nothing: 0x9000 is not in the binary's data}]`},
	} {
		p := declared(t, list, saved(t, "a.h", c.declaration))
		warnings := fmt.Sprint(p.Warnings)
		if p.Functions[0].Address != c.address || !strings.Contains(warnings, c.warning) || c.warning == "" && p.Warnings != nil {
			t.Errorf("%s: at %#x with warnings %s", c.declaration, p.Functions[0].Address, warnings)
		}
	}
}

func TestOpaqueTagStaysTheUsers(t *testing.T) {
	p := mustLoad(t, "x86-64", "struct entry; struct group; struct _IO_FILE; struct passwd;"+
		"long hits(struct entry *, struct group *, struct _IO_FILE *, struct passwd *); struct passwd *getpwuid(unsigned);")
	for i, wantOpaque := range []bool{true, true, false, false} {
		if record := p.Function("hits").Type.Params[i].Type.Elem; link.Opaque(record) != wantOpaque {
			t.Errorf("struct %s has %d fields", record.Name, len(record.Fields))
		}
	}
	if link.Opaque(p.Function("getgrgid").Type.Elem.Elem) {
		t.Error("the library's struct group lost its fields")
	}
}
