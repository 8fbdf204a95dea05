package sdb

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Layers returns the profiles in dir that radare2 or rizin would load for a target, in their order.
func Layers(dir string, t ctype.Target) []string {
	// radare2's sources keep the parts of a system's profile in a folder named after it.
	files := append(profilesIn(dir), profilesIn(filepath.Join(dir, t.OS))...)
	isRizin := len(layer(files, "types-atomic")) > 0
	var paths []string
	for _, name := range layerNames(t, isRizin) {
		paths = append(paths, layer(files, name)...)
	}
	return paths
}

// layerNames lists the layers of a target, each of which overrides those before it.
func layerNames(t ctype.Target, isRizin bool) []string {
	arch, system, bits := "x86", t.OS, fmt.Sprint(8*t.PointerSize)
	for _, other := range []string{"arm", "mips", "riscv"} {
		if strings.HasPrefix(t.Arch, other) {
			arch = other
		}
	}
	var family string
	switch system {
	case "darwin":
		system, family = "macos", "darwin"
	case "android":
		family = "jni"
	}
	layers := [][]string{{}, {arch}, {system}, {family}, {bits}, {system, bits}, {arch, bits}}
	if isRizin {
		layers = [][]string{{"atomic"}, {"libc"}, {bits}, {arch}, {arch, bits}, {system}, {system, bits}}
	}
	var names []string
	for _, parts := range append(layers, []string{arch, system}, []string{arch, system, bits}) {
		names = append(names, strings.Join(append([]string{"types"}, parts...), "-"))
	}
	// Only rizin keeps prototypes apart from types.
	return append(names, "functions-libc", "functions-"+system)
}

// profilesIn returns the paths of the text and compiled files in dir, sorted.
func profilesIn(dir string) []string {
	entries, _ := os.ReadDir(dir) // a folder that cannot be read has no layers
	var paths []string
	for _, e := range entries {
		if strings.HasSuffix(strings.TrimSuffix(e.Name(), ".txt"), ".sdb") {
			paths = append(paths, filepath.Join(dir, e.Name()))
		}
	}
	return paths
}

// layer picks the files of one layer. In a source tree it may be in parts, such as types-windows_base.
func layer(files []string, name string) []string {
	var parts []string
	for _, path := range files {
		stem := strings.TrimSuffix(strings.TrimSuffix(filepath.Base(path), ".txt"), ".sdb")
		if stem == name || strings.HasPrefix(stem, name+"_") {
			parts = append(parts, path)
		}
	}
	return parts
}
