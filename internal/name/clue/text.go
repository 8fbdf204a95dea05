package clue

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/retyper/retyper/internal/textfile"
)

// prefix starts a clue in constraint text. To any reader of constraints alone, the line is a comment.
const prefix = "//clue "

// Write prints clues, one a line, to follow the constraints of the same program.
func Write(w io.Writer, clues []Clue) error {
	out := bufio.NewWriter(w)
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	for i := range clues {
		if line.Reset(); i == 0 {
			line.WriteByte('\n')
		}
		line.WriteString(prefix)
		if err := encoder.Encode(&clues[i]); err != nil {
			return err
		}
		_, _ = out.Write(textfile.EscapeJSON(line.Bytes())) // Flush reports the first error
	}
	return out.Flush()
}

// Parse reads the clues in constraint text. An error begins with name and the line.
func Parse(name, text string) (clues []Clue, _ error) {
	number := 0
	for line := range strings.Lines(text) {
		number++
		if !strings.HasPrefix(line, prefix+"{") {
			continue
		}
		var c Clue
		if err := json.Unmarshal([]byte(line[len(prefix):]), &c); err != nil {
			return nil, fmt.Errorf("%s:%d: bad clue: %w", name, number, err)
		}
		clues = append(clues, c)
	}
	return clues, nil
}
