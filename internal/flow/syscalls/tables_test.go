package syscalls

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
)

func TestKernelHeaderIsReadInFull(t *testing.T) {
	k := New(&model.Program{Image: &image.Image{Target: ctype.Target{Arch: "arm", OS: "linux", PointerSize: 4}}})
	if got, want := len(k.ownPrototypes()), strings.Count(kernelHeader, ");"); got != want {
		t.Errorf("%d of %d prototypes are read", got, want)
	}
}

func TestEachProcessorHasItsNumbers(t *testing.T) {
	const fewest = 280
	for arch := range conventions {
		names := slices.Collect(maps.Values(readNames(arch)))
		if len(names) < fewest || !slices.Contains(names, "openat") {
			t.Errorf("%s has %d system calls", arch, len(names))
		}
	}
}
