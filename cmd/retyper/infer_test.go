package main

import (
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/driver"
)

func TestImportsHint(t *testing.T) {
	const advice = "; pass their headers or debug files with --profile FILE"
	ten := strings.Fields("a b c d e f g h i j")
	for _, c := range []struct {
		driver.UnknownImports
		want string
	}{
		{driver.UnknownImports{Names: ten, Total: 100, Libraries: []string{"liba.so", "libb.so"}},
			"10 of 100 imports have no prototype, from liba.so, libb.so" + advice},
		{driver.UnknownImports{Names: ten, Total: 10}, "10 of 10 imports have no prototype, such as a, b, c, d and 6 more" + advice},
		{driver.UnknownImports{Names: ten, Total: 101}, ""},
		{driver.UnknownImports{Names: ten[:9], Total: 9}, ""},
	} {
		if got := importsHint(c.UnknownImports); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
