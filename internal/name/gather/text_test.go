package gather

import (
	"slices"
	"testing"

	"github.com/retyper/retyper/internal/name/clue"
)

func TestLabels(t *testing.T) {
	for _, test := range []struct {
		text, name string
		kind       clue.Kind
	}{
		{"giving up, retries=", "retries", clue.Label},
		{", maxSize = 0x", "maxSize", clue.Label},
		{"PORT: ", "port", clue.Label},
		{"bad size ", "size", clue.Phrase},
		{"cannot open socket: ", "", clue.Phrase}, // a reason follows
		{"failed to ", "", clue.Phrase},
		{"reading '", "", clue.Phrase},
	} {
		if name, kind := label(test.text); name != test.name || kind != test.kind {
			t.Errorf("%q gives %q as a %s", test.text, name, kind)
		}
	}
	if got := textsBeforeConversions("a=%d%% %m b=%-*.*s %"); !slices.Equal(got, []string{"a=", "", "", " b="}) {
		t.Errorf("got %q", got)
	}
}

func TestExpressionsAreToldFromProse(t *testing.T) {
	for text, want := range map[string]bool{
		"p->len <= sizeof (struct buf)": true, "(char *)a[i].b != NULL && !f(x, 'c')": true, "!done": true,
		"out of memory!": false, "size = 3": false, "<unknown>": false, "a < ": false, "x == \"": false, "%s == 3": false,
	} {
		if isExpression(text) != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
}

func TestNamesInMessages(t *testing.T) {
	for text, want := range map[string]string{
		"read_config: no such file": "read_config", "parseLine(): bad": "parseLine", "out of memory in add_user().\n": "add_user",
		"error: no such file": "", "BAD_THING: no": "", "not in list": "",
	} {
		if got, _ := nameInMessage(text); got != want {
			t.Errorf("%q names %q, want %q", text, got, want)
		}
	}
}

func FuzzText(f *testing.F) {
	f.Add("a->b[(int)c] >= sizeof(x) && f(y, \"z\") %*d")
	f.Fuzz(func(_ *testing.T, text string) {
		text = text[:min(len(text), maxText)]
		parseExpression(text)
		for _, before := range textsBeforeConversions(text) {
			label(before)
		}
		nameInMessage(text)
		qualifiedName(text)
		fileStem(text)
	})
}
