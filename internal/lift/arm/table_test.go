package arm

import (
	"slices"
	"strings"
	"testing"
)

// TestRows checks what the parser of the tables takes on trust.
func TestRows(t *testing.T) {
	used := map[string]bool{}
	for line := range strings.Lines(thumbRows + a32Rows) {
		if strings.ContainsAny(line[:1], "#[\n") {
			continue
		}
		columns := strings.Split(line, "|")
		if len(columns) != 4 {
			t.Fatalf("not four columns: %s", line)
		}
		pattern := strings.ReplaceAll(columns[0], " ", "")
		if n := len(pattern); n != 16 && n != 28 && n != 32 || strings.Trim(pattern, "01.ox"+fieldLetters) != "" {
			t.Errorf("bad bits: %s", line)
		}
		if len(strings.Fields(columns[1])) != 1<<strings.Count(pattern, "o") {
			t.Errorf("the mnemonics do not match the choices: %s", line)
		}
		for _, r := range parseRows(line) {
			if used[r.mnemonic] = true; r.kind == invalid && r.mnemonic != "-" {
				t.Errorf("%s has no meaning", r.mnemonic)
			}
			if slices.Contains(r.fixups, 0) {
				t.Errorf("an unknown fixup: %s", line)
			}
		}
	}
	for mnemonic := range meanings {
		if !used[mnemonic] {
			t.Errorf("%s has no row", mnemonic)
		}
	}
}
