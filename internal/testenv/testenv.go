// Package testenv finds the outside programs that tests use.
package testenv

import (
	"os"
	"os/exec"
	"testing"
)

// Need returns the path of a program. If the program is absent the test is
// skipped, or fails when CI=true, so that CI cannot pass by testing nothing.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err == nil {
		return path
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed; add its package to .ci/packages", program)
	}
	t.Skipf("%s is not installed", program)
	return ""
}
