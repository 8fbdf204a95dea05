package html_test

//go:generate gcc -O2 -shared -fPIC -nostdlib -s -Wl,-z,noseparate-code,-z,norelro -o testdata/queue.so testdata/queue.c

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/export"
	"github.com/retyper/retyper/internal/export/subset"
	"github.com/retyper/retyper/internal/format/json"
)

const markup = "</script><img src=x onerror=alert(1)>"

func infer(t testing.TB, o driver.Options) *export.View {
	data, err := os.ReadFile("testdata/queue.so")
	check(t, err)
	result, err := driver.Infer(t.Context(), data, o)
	check(t, err)
	return export.Whole(result, "queue.so")
}

func render(t testing.TB, v *export.View, extension string) []byte {
	var out bytes.Buffer
	check(t, export.ForPath(extension).Write(&out, v))
	return out.Bytes()
}

func save(t testing.TB, v *export.View) string {
	path := filepath.Join(t.TempDir(), "report.html")
	check(t, os.WriteFile(path, render(t, v, ".html"), 0o600))
	return path
}

func function(t testing.TB, v *export.View, name string) *ctype.Function {
	f, err := subset.FindFunction(v.Types, name)
	check(t, err)
	return f
}

func TestDeterministicAndInert(t *testing.T) {
	one, many := infer(t, driver.Options{Jobs: 1}), infer(t, driver.Options{Jobs: 4})
	one.Source, many.Source = markup, markup
	page := render(t, one, ".html")
	if !bytes.Equal(page, render(t, many, ".html")) {
		t.Error("the page depends on the number of jobs")
	}
	if bytes.Contains(page, []byte("<img")) {
		t.Error("text from the input is in the page's markup")
	}
}

// session is a browser and the report of testdata/queue.c, with the names that inference made up.
type session struct {
	*browser
	view                 *export.View
	path                 string
	queue, job, closeAll string
}

func TestInChromium(t *testing.T) {
	b, v := startBrowser(t), infer(t, driver.Options{PlainNames: true})
	queueClose := function(t, v, "queue_close")
	queue := queueClose.Type.Params[0].Type.Elem
	job := queue.Fields[len(queue.Fields)-1].Type.Elem
	v.Types.Warnings = []ctype.Warning{{Address: queueClose.Address + 1, Message: "beware of " + markup}}
	s := &session{b, v, save(t, v), queue.Name, job.Name, queueClose.Calls[0]}
	for _, test := range []struct {
		name string
		run  func()
	}{
		{"explore", s.explore}, {"search", s.search}, {"markup", s.markup}, {"appearance", s.appearance},
		{"part", s.part}, {"large", s.large}, {"rename", s.rename}, {"bystander", s.bystander}, {"suggestions", s.suggestions},
	} {
		t.Run(test.name, func(t *testing.T) {
			b.TB, b.problems = t, nil
			test.run()
			for _, problem := range b.problems {
				t.Error(problem)
			}
		})
	}
}

func (s *session) explore() {
	s.open(s.path, "")
	s.expect("main", "queue.so", "x86-64", "5\nfunctions", "Most used structs", s.queue, "beware of")
	s.click(`main a[href^="#0x"]`)
	s.expect("h1", "queue_close")
	s.expect("main", "queue_count", s.closeAll, "rdi", "writes offset 0x0, size 8", "∀queue_close")
	s.click(".code a.struct")
	s.expect("h1", s.queue)
	s.await(`[...document.querySelectorAll('.map .cell')].map(c => c.title.split('\n')[0]).join() ===
		'field_0: 8 bytes at 0x0,gap: 24 bytes at 0x8,gap: 24 bytes at 0x8,field_20: 8 bytes at 0x20'`)
	s.expect("tbody td:nth-child(4)", "queue_count")
	s.expect("tbody td:nth-child(5)", "queue_close")

	s.click(".copy")
	s.expect("#toast", "Copied")
	copied := s.eval("navigator.clipboard.readText()")
	if !strings.Contains(copied, "gap_8[24];") || !strings.Contains(string(render(s, s.view, ".h")), copied) {
		s.Errorf("copied %q, which is not the header's definition", copied)
	}

	s.click(".node:not(.self)")
	s.expect("h1", s.job)
	s.expect("tbody", "#FileDescriptor")
	s.await("document.querySelectorAll('.edge').length === 2") // from the queue, and to itself
	s.eval("history.back()")
	s.expect("h1", s.queue)

	s.open(s.path, "#struct/"+s.job+"/field_8")
	s.expect(".chosen", "field_8", s.closeAll)
	s.open(s.path, "#function/open_pipe")
	s.expect("main", "Stack variables", s.view.Names().Locals(function(s, s.view, "open_pipe"))[0])
	s.open(s.path, "#function/absent")
	s.expect("main", "nothing of that name")
}

func (s *session) search() {
	s.open(s.path, "")
	for query, want := range map[string]string{
		"QUEUE_CL": "queue_close", "count que": "queue_count", "fact": "factor", s.job: s.job, "close": "close",
		fmt.Sprintf("%#x", function(s, s.view, "open_pipe").Address+5): "open_pipe",
	} {
		s.write("/" + query)
		s.press("Enter")
		s.await("document.querySelector('h1').textContent === %q", want)
	}
	s.write("/queue_c")
	second := s.eval("document.querySelector('#row1 .label').textContent")
	s.press("ArrowDown", "Enter")
	s.expect("h1", second)
	s.write("/no such thing")
	s.expect("#rows", "No matches")
	s.press("Escape", "o")
	s.expect("h1", "queue.so")
	s.expect("#rows", "open_pipe")
}

func (s *session) markup() {
	s.open(s.path, "")
	s.expect("main", "beware of "+markup)
	s.write("/onerror")
	s.expect("#rows", markup)
	s.press("Enter")
	s.expect("h1", markup)
	s.press("n")
	s.expect("#prompt", markup)
	s.await("document.images.length === 0 && document.title.startsWith(%q)", markup)
}

func (s *session) appearance() {
	const dark = "parseInt(getComputedStyle(document.body).backgroundColor.slice(4)) < 128"
	s.call(nil, "Emulation.setEmulatedMedia", `{"features": [{"name": "prefers-color-scheme", "value": "dark"}]}`)
	s.call(nil, "Emulation.setDeviceMetricsOverride", `{"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": false}`)
	defer s.call(nil, "Emulation.clearDeviceMetricsOverride", "{}")
	for _, fragment := range []string{"", "#function/queue_close", "#struct/" + s.queue} {
		s.open(s.path, fragment)
		s.await("document.body.scrollWidth <= 360 && main.scrollWidth <= main.clientWidth")
	}
	s.await(dark)
	s.click("#theme")
	s.await("!(" + dark + ")")
	s.click("#browse")
	s.click(`#rows a[title="open_pipe"]`)
	s.expect("h1", "open_pipe")
	s.await("main.checkVisibility()")
}

func (s *session) part() {
	v := *s.view
	check(s, v.SelectFunction("queue_close"))
	s.open(save(s, &v), "#struct/"+s.queue)
	s.expect("tbody td:nth-child(5)", "queue_close")
	s.await("!document.body.innerText.includes('queue_count')")
}

// large has several blocks of details, and a record that no page could draw byte by byte.
func (s *session) large() {
	result, p := *s.view.Result, *s.view.Types
	p.Functions = nil
	for i := range 1000 {
		p.Functions = append(p.Functions, &ctype.Function{Name: fmt.Sprint("f", i), Type: s.view.Types.Functions[0].Type,
			Locals: []ctype.Local{{Name: fmt.Sprint("local_of_", i), Type: &ctype.Type{Kind: ctype.Char, Size: 1}}}})
	}
	huge := &ctype.Type{Kind: ctype.Struct, Name: "huge", Size: 1 << 40}
	for i := range int64(1000) {
		huge.Fields = append(huge.Fields, ctype.Field{Name: fmt.Sprint("m", i), Offset: i << 20, Type: &ctype.Type{Kind: ctype.Int, Size: 4}})
	}
	p.Types, result.Types = []*ctype.Type{huge}, &p
	s.open(save(s, export.Whole(&result, "")), "#function/f999")
	s.expect("main", "local_of_999")
	s.await("rows.children.length < 50 && rows.innerText.includes('f999')")
	s.write("/m900")
	s.press("Enter")
	s.expect(".chosen", "m900")
}

func (s *session) rename() {
	name := func(text string) {
		s.write(text)
		s.press("Enter")
	}
	s.open(s.path, "#function/"+s.closeAll)
	s.press("n")
	for text, problem := range map[string]string{"<b>": "letters", "while": "keyword", "queue_close": "already"} {
		name(text)
		s.expect("#problem", problem)
		s.eval("document.getElementById('name').select()")
	}
	name("close_all")
	s.expect(".code", "close_all(")
	s.click(".code a.struct")
	s.expect("h1", s.job)
	s.click(".rename")
	name("job")
	s.expect("h1", "job")
	s.click(`.edit[data-key$="field_8"]`)
	name("fd")
	s.expect(".code", "struct job *field_0;", "int fd;")
	s.open(s.path, "#global/factor")
	s.press("n")
	name("mistake")
	s.expect("h1", "mistake")

	s.open(s.path, "#renames") // they outlive the tab
	s.expect("h1", "4 new names")
	s.click("tbody tr:last-child button")
	s.expect("h1", "3 new names")
	first, profile := s.download()
	if len(profile.Functions) != 1 || len(profile.Globals) != 0 || len(profile.Types) != 1 {
		s.Errorf("the profile has %d functions, %d globals and %d named types; want close_all and job alone",
			len(profile.Functions), len(profile.Globals), len(profile.Types))
	}
	again := infer(s, driver.Options{PlainNames: true, Profiles: []string{first}})
	// The last of these is in the queue, which the profile does not mention.
	s.inHeader(again, `close_all\((const )?struct job \*`, `struct job \*field_0;`, `int fd;`, `struct job \*field_20;`)

	// A second round of names goes on top of the first.
	s.open(save(s, again), "#struct/job/field_0")
	s.expect("tbody td:nth-child(4)", "close_all")
	s.press("n")
	name("next")
	s.expect("#renamed", "1")
	s.click(`a[href="#renames"]`)
	second, _ := s.download()
	s.inHeader(infer(s, driver.Options{PlainNames: true, Profiles: []string{first, second}}),
		`close_all\((const )?struct job \*`, `struct job \*next;`, `int fd;`, `struct job \*field_20;`)
}

// bystander renames a function whose signature brings structs that keep their made-up names.
func (s *session) bystander() {
	s.open(s.path, "#renames")
	s.eval("localStorage.clear()")
	s.open(s.path, "#function/"+s.closeAll)
	s.press("n")
	s.write("close_all")
	s.press("Enter")
	s.expect("#renamed", "1")
	s.click(`a[href="#renames"]`)
	path, _ := s.download()
	again := infer(s, driver.Options{PlainNames: true, Profiles: []string{path}})
	s.inHeader(again, `close_all\((const )?struct kept_\d+ \*`, `queue_close\(struct struct_\d+ \*`)
}

// suggestions looks at the evidence for names, and checks that a rename wins and leaves the others alone.
func (s *session) suggestions() {
	v := infer(s, driver.Options{})
	job := function(s, v, s.closeAll).Type.Params[0].Type.Elem
	job.Suggested = &ctype.Suggestion{Name: "job", Evidence: "type name", Text: markup}
	job.Fields[1].Confidence = ctype.Low
	function(s, v, "queue_close").Type.Params[0].Confidence = ctype.Medium
	path := save(s, v)
	s.open(path, "#function/queue_close")
	s.expect(".finding .confidence", "medium")
	s.open(path, "#struct/"+job.Name+"/field_8") // plain names still lead to it
	s.expect("h1", "job")
	s.expect(".chosen", "fd_8", "low")
	s.expect("main", "suggested for "+job.Name, "Suggested names", "type name", markup, "it leads to the next node of a list")
	s.write("/" + job.Name)
	s.press("Enter")
	s.expect("h1", "job")

	s.click(`.edit[data-key$="fd_8"]`)
	s.write("socket")
	s.press("Enter")
	s.expect(".code", "int socket;")
	s.click(`a[href="#renames"]`)
	profile, _ := s.download()
	s.inHeader(infer(s, driver.Options{Profiles: []string{profile}}), `struct job \*next_0;`, `int socket;`)
}

// download fetches the profile and moves it out of the way of the next.
func (s *session) download() (string, *ctype.Program) {
	s.click("main .primary")
	path := filepath.Join(s.TempDir(), "names.json")
	s.until(func() bool {
		name := filepath.Join(s.downloads, "queue.so.names.json")
		info, err := os.Stat(name)
		return err == nil && info.Size() > 0 && os.Rename(name, path) == nil
	}, func() string { return "nothing was downloaded" })
	data, err := os.ReadFile(path)
	check(s, err)
	profile, err := json.Read(data)
	check(s, err)
	return path, profile
}

func (s *session) inHeader(v *export.View, patterns ...string) {
	s.Helper()
	header := render(s, v, ".h")
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).Match(header) {
			s.Errorf("no %s in\n%s", pattern, header)
		}
	}
}
