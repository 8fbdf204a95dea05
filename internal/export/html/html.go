// Package html writes a result as one web page that works offline.
//
// The page is the files under page/ and blocks of gzipped JSON in base64. The first block, the
// index, is read when the page opens; the others hold details and are read when one is shown.
// Outside them, text from the input appears only as escaped C; the scripts insert it only as text.
package html

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"text/template"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/parallel"
)

// Report is what a page shows.
type Report struct {
	Source       string // the input's file name; may be empty
	Instructions int
	Program      *ctype.Program
	Names        *cname.Names // of Program, or of the whole of which it is a part
	Accesses     []ctype.Access
	Schemes      func(visit func(function, scheme string)) error // may call visit from several goroutines
	Findings     func(*ctype.Function) []ctype.Finding           // is called from several
	Pool         parallel.Pool
}

// maxPreview is how many prototypes a viewer that runs no scripts shows, such as a mail program.
const maxPreview = 100

//go:embed page/*.js page/page.html page/style.css
var files embed.FS

// Write prints the page.
func Write(w io.Writer, r *Report) error {
	first, err := r.index()
	if err != nil {
		return err
	}
	blocks, err := r.blocks(first)
	if err != nil {
		return err
	}
	layout, err := template.ParseFS(files, "page/page.html")
	if err != nil {
		return err
	}
	script, style := concatenate("page/*.js"), concatenate("page/style.css")
	// The page may run its own script and nothing else, and may load nothing.
	policy := fmt.Sprintf("default-src 'none'; img-src data:; script-src 'sha256-%s'; style-src 'sha256-%s'", digest(script), digest(style))
	out := bufio.NewWriter(w)
	err = layout.Execute(out, map[string]any{"Policy": policy, "Script": script, "Style": style, "Blocks": blocks,
		"Digest": digest(blocks[0]), "Preview": first.Functions[:min(len(first.Functions), maxPreview)]})
	if err != nil {
		return err
	}
	return out.Flush()
}

func concatenate(pattern string) string {
	var text []byte
	names, _ := fs.Glob(files, pattern) // embedded files cannot fail
	for _, name := range names {
		data, _ := files.ReadFile(name)
		text = append(text, data...)
	}
	// A checkout may have CRLF, which a browser turns into LF before it checks the digest.
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.StdEncoding.EncodeToString(sum[:])
}

func pack(data any) (string, error) {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	if err := json.NewEncoder(zip).Encode(data); err != nil {
		return "", err
	}
	err := zip.Close()
	return base64.StdEncoding.EncodeToString(packed.Bytes()), err
}
