package json

import (
	"bytes"
	"os"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
)

// annotatedSample is a stored file with suggested names and confidence.
func annotatedSample(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/suggestions.json")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSuggestionsRoundTrip(t *testing.T) {
	p := read(t, annotatedSample(t))
	if got := write(t, p); !bytes.Equal(got, annotatedSample(t)) {
		t.Errorf("got\n%s", got)
	}
	f := p.Functions[0]
	want := ctype.Suggestion{Name: "close_last", Evidence: "assertion", Text: "n->fd > 0", Address: 0x424}
	if f.Name != "sub_420" || *f.Suggested != want || f.ReturnConfidence != ctype.Low || f.Type.Params[0].Confidence != ctype.High {
		t.Errorf("misread %+v", f)
	}
}
