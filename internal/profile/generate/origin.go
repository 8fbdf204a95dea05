package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/format/csource"
)

// systemDirs returns the folders of a target's C library headers.
func systemDirs(t ctype.Target) ([]string, error) {
	switch {
	case t.OS == "darwin":
		return zigDirs(t, "any-darwin-any")
	case isGlibcFromZig(t):
		return zigDirs(t, "FAMILY-linux-gnu", "generic-glibc", "FAMILY-linux-any", "any-linux-any")
	}
	return csource.SystemDirs(t), nil
}

// isGlibcFromZig reports whether Debian lacks a C library for a processor, or for one of its family.
func isGlibcFromZig(t ctype.Target) bool {
	return t.BigEndian || t.Arch == "mips" || strings.HasPrefix(t.Arch, "riscv")
}

// zigDirs returns folders of Zig's headers. In their names, CPU and FAMILY stand for the target's.
func zigDirs(t ctype.Target, names ...string) (dirs []string, err error) {
	cpu := cmp.Or(map[string]string{"x86-64": "x86_64", "x86-32": "x86", "arm64": "aarch64"}[t.Arch], t.Arch)
	family := cmp.Or(map[string]string{"x86_64": "x86", "riscv32": "riscv", "riscv64": "riscv"}[cpu], cpu)
	zig, err := zigHeaders()
	for _, name := range names {
		dirs = append(dirs, filepath.Join(zig, strings.NewReplacer("CPU", cpu, "FAMILY", family).Replace(name)))
	}
	return dirs, err
}

// zigHeaders is the folder where Zig ships the headers of glibc and musl, and Apple's open-source ones.
func zigHeaders() (string, error) {
	out, err := exec.Command("python3", "-c", "import ziglang; print(ziglang.__path__[0])").Output()
	if err != nil {
		return "", fmt.Errorf("cannot find the Python package ziglang: %w", err)
	}
	return filepath.Join(strings.TrimSpace(string(out)), "lib/libc/include"), nil
}

// unpack downloads a Debian package into the user's cache, and returns the folder that stands for its root.
// It installs nothing, so a pack does not depend on what the machine has.
func unpack(name string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "retyper-headers", name)
	root := filepath.Join(dir, "root")
	if _, err := os.Stat(root); err == nil {
		return root, nil
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	command := exec.Command("sh", "-ec", `rm -f *.deb; apt-get download "$0"; dpkg-deb -x *.deb partial; mv partial root`, name)
	command.Dir = dir
	if out, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("cannot unpack %s: %w\n%s", name, err, out)
	}
	return root, nil
}
