package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

const (
	maxWarnings   = 5 // shown; the JSON format has them all
	progressDelay = time.Second
	progressTick  = 100 * time.Millisecond
)

// Escape sequences for colours.
const (
	red    = "\x1b[1;31m"
	yellow = "\x1b[33m"
	cyan   = "\x1b[36m"
	faint  = "\x1b[2m"
	reset  = "\x1b[0m"
)

// console writes progress, warnings and errors to stderr. It is safe for concurrent use.
type console struct {
	stderr io.Writer
	quiet  bool
	start  time.Time

	mu          sync.Mutex
	phase       string
	done, total int
	drawn       int // the width of the progress line on the screen
}

func newConsole(stderr io.Writer) *console { return &console{stderr: stderr, start: time.Now()} }

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func wantsColour(stream io.Writer) bool {
	kind := os.Getenv("TERM") // the classic Windows console has none, and prints escapes as text
	return isTerminal(stream) && os.Getenv("NO_COLOR") == "" && kind != "dumb" && kind != ""
}

// line prints one line, which may hold text from the input.
func (c *console) line(colour, label, text string) {
	if colour != "" && wantsColour(c.stderr) {
		label = colour + label + reset
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.draw("")
	_, _ = fmt.Fprintf(c.stderr, "%s%s\n", label, cname.Terminal(text)) // nowhere to report a failure
}

func (c *console) fail(err error) { c.line(red, "retyper: ", err.Error()) }

// warnf prints a warning, unless --quiet is set.
func (c *console) warnf(format string, args ...any) {
	if !c.quiet {
		c.line(yellow, "retyper: warning: ", fmt.Sprintf(format, args...))
	}
}

// warn prints the first few warnings about a file.
func (c *console) warn(file string, warnings []ctype.Warning) {
	for i, w := range warnings {
		switch {
		case i == maxWarnings:
			c.warnf("%s: %d more; --format json lists them all", file, len(warnings)-i)
			return
		case w.Address != 0:
			c.warnf("%s: %#x: %s", file, w.Address, w.Message)
		default:
			c.warnf("%s: %s", file, w.Message)
		}
	}
}

// summaryf ends a run with one line and the time that it took, unless --quiet is set.
func (c *console) summaryf(format string, args ...any) {
	if !c.quiet {
		c.line("", "retyper: ", fmt.Sprintf("%s in %.2fs", fmt.Sprintf(format, args...), time.Since(c.start).Seconds()))
	}
}

// count spells a number of things, such as "1 struct" or "2 structs".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// progress notes how far the work has got.
func (c *console) progress(phase string, done, total int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.phase, c.done, c.total = phase, done, total
}

// showProgress draws progress on a terminal, once a run is long, until stop is called.
func (c *console) showProgress() (stop func()) {
	if c.quiet || !isTerminal(c.stderr) {
		return func() {}
	}
	quit := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for wait := progressDelay; ; wait = progressTick {
			select {
			case <-quit:
				c.redraw(false)
				return
			case <-time.After(wait):
				c.redraw(true)
			}
		}
	})
	return func() {
		close(quit)
		drawing.Wait()
	}
}

func (c *console) redraw(visible bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	text := fmt.Sprintf("%3.0fs  %s", time.Since(c.start).Seconds(), c.phase)
	if !visible {
		text = ""
	} else if c.total > 0 {
		const width = 24
		bar := strings.Repeat("=", width*max(0, min(c.done, c.total))/c.total)
		text += fmt.Sprintf("  [%-*s] %d/%d", width, bar, c.done, c.total)
	}
	c.draw(text)
}

// draw replaces the progress line, with spaces rather than escapes so that any terminal will do.
func (c *console) draw(text string) {
	if text != "" || c.drawn > 0 {
		_, _ = fmt.Fprintf(c.stderr, "\r%-*s\r", c.drawn, text)
	}
	c.drawn = len(text)
}

var cComment = regexp.MustCompile(`/\* .*? \*/|^// .*`)

// screen passes text to a terminal a line at a time, with control characters escaped and, if
// colour is set, C comments coloured.
type screen struct {
	out     io.Writer
	colour  bool
	partial []byte
}

func (s *screen) Write(p []byte) (int, error) {
	s.partial = append(s.partial, p...)
	return len(p), s.show(bytes.LastIndexByte(s.partial, '\n') + 1)
}

// show prints the first n pending bytes.
func (s *screen) show(n int) error {
	var b strings.Builder
	for line := range strings.Lines(string(s.partial[:n])) {
		cells := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		for i := range cells {
			cells[i] = cname.Terminal(cells[i])
		}
		line = strings.Join(cells, "\t")
		if s.colour {
			line = cComment.ReplaceAllStringFunc(line, colourComment)
		}
		b.WriteString(line + "\n")
	}
	s.partial = s.partial[n:]
	_, err := io.WriteString(s.out, b.String())
	return err
}

func colourComment(comment string) string {
	if strings.HasPrefix(comment, "/* #") {
		return cyan + comment + reset
	}
	return faint + comment + reset
}
