package suggest

import "testing"

func TestHint(t *testing.T) {
	candidates := []string{"json", "html", "close_last", "close_first", "close_last"}
	for name, want := range map[string]string{
		"jsno":      `; did you mean "json"?`,
		"HTM":       `; did you mean "html"?`,
		"close":     `; did you mean "close_last" or "close_first"?`,
		"closelast": `; did you mean "close_last"?`,
		"pdf":       "",
	} {
		if got := Hint(name, candidates); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
