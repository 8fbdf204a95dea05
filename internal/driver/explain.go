package driver

import (
	"errors"
	"io"

	"github.com/retyper/retyper/internal/ctype"
)

// Explain prints the evidence behind each part of a function's signature.
func (r *Result) Explain(io.Writer, *ctype.Function) error {
	return errors.ErrUnsupported
}
