package driver_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/driver"
)

//go:generate gcc -O2 -shared -fPIC -s -nostartfiles -Wl,-z,noseparate-code,--build-id=none testdata/shapes.c -o testdata/shapes.so

func inferShapes(t *testing.T, o driver.Options) *driver.Result {
	t.Helper()
	data, err := os.ReadFile("testdata/shapes.so")
	if err != nil {
		t.Fatal(err)
	}
	o.PlainNames = true
	r, err := driver.Infer(t.Context(), data, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestShapes(t *testing.T) {
	header := headerOf(t, inferShapes(t, driver.Options{}).Types)
	for _, want := range readExample(t, "testdata/shapes.c").lines("want") {
		if !strings.Contains(header, want) {
			t.Errorf("there is no %q", want)
		}
	}
	if t.Failed() {
		t.Log(header)
	}
}

func TestShapesSurviveTheTextOfConstraints(t *testing.T) {
	var text strings.Builder
	if err := inferShapes(t, driver.Options{}).Constraints.Write(&text); err != nil {
		t.Fatal(err)
	}
	e := example{text: text.String() + "// want: field_0_4 : 3;\n// want: [12][20];\n"}
	if failed, header := e.check(t, ""); len(failed) > 0 {
		t.Errorf("%q fail in\n%s", failed, header)
	}
}

func TestEverythingHasAConfidence(t *testing.T) {
	p := inferShapes(t, driver.Options{}).Types
	seen := map[ctype.Confidence]int{}
	for _, f := range p.Functions {
		seen[f.ReturnConfidence]++
		for _, param := range f.Type.Params {
			seen[param.Confidence]++
		}
	}
	for _, g := range p.Globals {
		seen[g.Confidence]++
	}
	for _, record := range link.Reached(p) {
		for i := 0; i < len(record.Fields) && strings.HasPrefix(record.Name, "struct_"); i++ {
			seen[record.Fields[i].Confidence]++
		}
	}
	if seen[ctype.Unstated] > 0 || seen[ctype.Medium] == 0 || seen[ctype.High] == 0 {
		t.Errorf("the counts are %v", seen)
	}
}

func TestMinConfidence(t *testing.T) {
	whole, plain := inferShapes(t, driver.Options{}).Types, inferShapes(t, driver.Options{MinConfidence: "high"}).Types
	replaced := 0
	for i, f := range plain.Functions {
		for j, param := range f.Type.Params {
			was, is := whole.Functions[i].Type.Params[j].Type.Underlying(), param.Type.Underlying()
			isVoidPointer := is.Kind == ctype.Pointer && is.Elem.Kind == ctype.Void
			switch {
			case was.Size != is.Size:
				t.Errorf("%s: parameter %d changed its size", f.Name, j)
			case was.Kind != ctype.Pointer || was.Elem.Kind == ctype.Void:
			case isVoidPointer != (param.Confidence < ctype.High):
				t.Errorf("%s: parameter %d is %v, and points to %v", f.Name, j, param.Confidence, is.Elem.Kind)
			case isVoidPointer:
				replaced++
			}
		}
	}
	if replaced == 0 {
		t.Error("nothing was replaced")
	}
	if _, err := driver.Infer(t.Context(), nil, driver.Options{MinConfidence: "sure"}); err == nil || !strings.Contains(err.Error(), "confidence") {
		t.Errorf("an unknown level gives %v", err)
	}
}

func TestExplainShowsGuesses(t *testing.T) {
	r := inferShapes(t, driver.Options{})
	var out strings.Builder
	i := slices.IndexFunc(r.Types.Functions, func(f *ctype.Function) bool { return f.Name == "pick" })
	if err := r.Explain(&out, r.Types.Functions[i]); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`guess: long is unsigned\? (yes|no) \(\d+%\); by \w`).MatchString(out.String()) {
		t.Errorf("there is no guess in\n%s", &out)
	}
}
