package static

import (
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/syscalls"
	"github.com/retyper/retyper/internal/profile"
)

func TestWrappedCall(t *testing.T) {
	r := &recogniser{p: &model.Program{Profile: profile.Builtin(ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8})}}
	read := syscalls.Site{Name: "read", Forwarded: 3}
	for _, c := range []struct {
		why, want string
		sites     []syscalls.Site
	}{
		{"a cancellation point has two sites", "read", []syscalls.Site{read, read}},
		{"sleep supplies the struct", "", []syscalls.Site{{Name: "nanosleep"}}},
		{"it does more", "", []syscalls.Site{read, {Name: "close", Forwarded: 6}}},
		{"the call has no argument", "", []syscalls.Site{{Name: "getpid", Forwarded: 6}}},
		{"the call has no function", "", []syscalls.Site{{Name: "futex", Forwarded: 6}}},
	} {
		if got := r.wrappedCall(c.sites); got != c.want {
			t.Errorf("%s: got %q, want %q", c.why, got, c.want)
		}
	}
}
