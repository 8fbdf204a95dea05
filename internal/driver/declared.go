package driver

import "github.com/retyper/retyper/internal/ctype"

// Declared returns what the user's profiles declare, with nothing that inference added.
func (r *Result) Declared() *ctype.Program { return r.profile.Declared() }
