package html_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/retyper/retyper/internal/testenv"
)

// patience only ends a test that hangs.
const patience = 2 * time.Minute

// browser drives one tab of Chromium over the DevTools pipe, on which each message ends in NUL.
type browser struct {
	testing.TB
	in        *bufio.Reader
	out       *os.File
	calls     int
	session   string
	downloads string
	problems  []string // console messages, exceptions, dialogs and requests
	page      string   // the one URL that may be requested
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startBrowser(t testing.TB) *browser {
	args := strings.Fields(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --remote-debugging-pipe --window-size=1280,900`)
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it will not start as root otherwise
	}
	program := testenv.Need(t, "chromium")
	home, err := os.MkdirTemp("", "chromium") // not t.TempDir, which fails if a helper process is still writing
	check(t, err)
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	command := exec.CommandContext(ctx, program, append(args, "--user-data-dir="+home)...)
	theirIn, out, err := os.Pipe()
	check(t, err)
	in, theirOut, err := os.Pipe()
	check(t, err)
	command.ExtraFiles = []*os.File{theirIn, theirOut}
	check(t, command.Start())
	_, _ = theirIn.Close(), theirOut.Close()
	t.Cleanup(func() {
		_ = out.Close() // which makes it exit
		_, _, _ = command.Wait(), in.Close(), os.RemoveAll(home)
		cancel()
	})
	b := &browser{TB: t, in: bufio.NewReader(in), out: out, downloads: t.TempDir()}
	var target struct{ TargetID, SessionID string }
	b.call(&target, "Target.createTarget", `{"url": "about:blank"}`)
	b.call(nil, "Browser.setDownloadBehavior", `{"behavior": "allow", "downloadPath": %q}`, b.downloads)
	b.call(nil, "Browser.grantPermissions", `{"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]}`)
	b.call(&target, "Target.attachToTarget", `{"targetId": %q, "flatten": true}`, target.TargetID)
	b.session = target.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(nil, domain+".enable", "{}")
	}
	b.call(nil, "Emulation.setFocusEmulationEnabled", `{"enabled": true}`)
	return b
}

// call sends a command and notes the events that come before its answer.
func (b *browser) call(result any, method, params string, args ...any) {
	b.Helper()
	b.calls++
	_, err := fmt.Fprintf(b.out, `{"id": %d, "sessionId": %q, "method": %q, "params": %s}`+"\x00", b.calls, b.session, method, fmt.Sprintf(params, args...))
	check(b, err)
	for {
		text, err := b.in.ReadBytes(0)
		check(b, err)
		var message struct {
			ID            int
			Method        string
			Params        struct{ Request struct{ URL string } }
			Result, Error json.RawMessage
		}
		check(b, json.Unmarshal(text[:len(text)-1], &message))
		switch message.Method {
		case "Runtime.consoleAPICalled", "Runtime.exceptionThrown", "Log.entryAdded":
			b.problems = append(b.problems, string(text))
		case "Page.javascriptDialogOpening":
			b.Fatalf("a script opened a dialog: %s", text)
		case "Network.requestWillBeSent":
			if url := message.Params.Request.URL; url != b.page && !strings.HasPrefix(url, "data:") {
				b.problems = append(b.problems, "a request for "+url)
			}
		}
		if message.ID != b.calls {
			continue
		}
		if message.Error != nil {
			b.Fatalf("%s: %s", method, message.Error)
		}
		if result != nil {
			check(b, json.Unmarshal(message.Result, result))
		}
		return
	}
}

// eval returns the value of a JavaScript expression as text, or what it threw.
func (b *browser) eval(expression string, args ...any) string {
	b.Helper()
	var answer struct{ Result struct{ Value string } }
	b.call(&answer, "Runtime.evaluate", `{"expression": %q, "awaitPromise": true}`,
		"(async () => "+fmt.Sprintf(expression, args...)+")().then(String, String)")
	return answer.Result.Value
}

func (b *browser) until(done func() bool, complaint func() string) {
	b.Helper()
	for start := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > patience/4 {
			b.Fatalf("%s\nproblems: %q", complaint(), b.problems)
		}
	}
}

// await waits until an expression is true.
func (b *browser) await(expression string, args ...any) {
	b.Helper()
	b.until(func() bool { return b.eval(expression, args...) == "true" },
		func() string { return fmt.Sprintf(expression, args...) + " is " + b.eval(expression, args...) })
}

// expect waits until the first element that matches a selector shows all of some texts.
func (b *browser) expect(selector string, texts ...string) {
	b.Helper()
	for _, want := range texts {
		var got string
		b.until(func() bool {
			got = b.eval("document.querySelector(%q)?.innerText ?? ''", selector)
			return strings.Contains(got, want)
		}, func() string { return fmt.Sprintf("%s shows %q, want %q", selector, got, want) })
	}
}

// open loads a file afresh.
func (b *browser) open(path, fragment string) {
	b.Helper()
	b.page = "file://" + path
	b.call(nil, "Page.navigate", `{"url": "about:blank"}`)
	b.await("location.href === 'about:blank'")
	b.call(nil, "Page.navigate", `{"url": %q}`, b.page+fragment)
	b.await("document.querySelector('article') !== null")
}

// click presses the mouse on an element, which therefore must be visible and uncovered.
func (b *browser) click(selector string) {
	b.Helper()
	b.await("document.querySelector(%q) !== null", selector)
	place := b.eval(`{ const e = document.querySelector(%q); e.scrollIntoView({block: 'nearest'});
		const r = e.getClientRects()[0]; return '"x":' + (r.x + r.width / 2) + ',"y":' + (r.y + r.height / 2) }`, selector)
	for _, event := range []string{"mousePressed", "mouseReleased"} {
		b.call(nil, "Input.dispatchMouseEvent", `{"type": %q, "button": "left", "clickCount": 1, %s}`, event, place)
	}
}

func (b *browser) press(keys ...string) {
	b.Helper()
	for _, key := range keys {
		code, text := map[string]int{"Tab": 9, "Enter": 13, "Escape": 27, "ArrowDown": 40}[key], ""
		if key == "Enter" {
			text = "\r"
		} else if code == 0 {
			text = key
		}
		for _, event := range []string{"keyDown", "keyUp"} {
			b.call(nil, "Input.dispatchKeyEvent", `{"type": %q, "key": %q, "text": %q, "windowsVirtualKeyCode": %d}`, event, key, text, code)
		}
	}
}

func (b *browser) write(text string) {
	b.Helper()
	b.press(strings.Split(text, "")...)
}
