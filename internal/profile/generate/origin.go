package main

import (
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
	if t.OS != "darwin" {
		return csource.SystemDirs(t), nil
	}
	zig, err := zigHeaders()
	return []string{filepath.Join(zig, "any-darwin-any")}, err
}

// zigHeaders is the folder where Zig ships the headers of musl and Apple's open-source ones.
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
