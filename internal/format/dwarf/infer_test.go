package dwarf_test

import (
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/format/dwarf"
)

func TestInferredTypes(t *testing.T) {
	dwarf.CheckInferredTypes(t, func(binary []byte) (*ctype.Program, error) {
		result, err := driver.Infer(t.Context(), binary, driver.Options{})
		if err != nil {
			return nil, err
		}
		return result.Types, nil
	})
}
