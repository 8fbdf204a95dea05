package csource

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Commands reads a compilation database, compile_commands.json, that lies at path. It returns
// the C files that it lists, and warnings for entries that it cannot follow.
func Commands(path, text string) ([]Unit, []ctype.Warning, error) {
	var entries []struct {
		Directory, File, Command string
		Arguments                []string
	}
	if err := json.Unmarshal([]byte(text), &entries); err != nil {
		return nil, nil, fmt.Errorf("not a compilation database: %w", err)
	}
	var units []Unit
	var warnings []ctype.Warning
	warn := func(format string, args ...any) {
		warnings = append(warnings, ctype.Warning{Message: path + ": " + fmt.Sprintf(format, args...)})
	}
	for _, e := range entries {
		dir := within(filepath.Dir(path), e.Directory)
		u := Unit{Path: within(dir, e.File)}
		if !slices.Contains([]string{".c", ".h", ".i"}, filepath.Ext(e.File)) {
			warn("skipped %q: it is not C", e.File)
			continue
		}
		var err error
		if u.Text, err = readText(u.Path); err != nil {
			warn("skipped %q: %v", e.File, err)
			continue
		}
		if e.Arguments == nil {
			e.Arguments = splitCommand(e.Command)
		}
		var ignored []string
		u.Flags, ignored = parseFlags(dir, e.Arguments)
		for _, arg := range ignored {
			warn("%s is ignored, so layouts may differ from the compiler's", arg)
		}
		units = append(units, u)
	}
	return units, warnings, nil
}

func within(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// splitCommand splits a command line at spaces, obeying quotes and backslashes as a shell does.
func splitCommand(command string) []string {
	var args []string
	var word []byte
	var quote byte
	for i := 0; i < len(command); i++ {
		switch c := command[i]; {
		case c == '\\' && quote != '\'' && i+1 < len(command) && strings.IndexByte(`\"' $()`, command[i+1]) >= 0:
			i++
			word = append(word, command[i])
		case c == quote && quote != 0:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote != 0 || !strings.Contains(" \t\n", string(c)):
			word = append(word, c)
		case word != nil:
			args, word = append(args, string(word)), nil
		}
	}
	if word != nil {
		args = append(args, string(word))
	}
	return args
}
