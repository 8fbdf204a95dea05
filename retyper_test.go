package retyper_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/retyper/retyper"
)

func fixture(t *testing.T) []byte {
	data, err := os.ReadFile("testdata/list.so")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEveryFormatIsDeterministic(t *testing.T) {
	for _, format := range retyper.Formats() {
		var outputs [2]bytes.Buffer
		for i := range outputs {
			result, err := retyper.Infer(t.Context(), fixture(t), &retyper.Options{Jobs: i + 1})
			if err == nil {
				err = result.Write(&outputs[i], format)
			}
			if err != nil {
				t.Fatal(format, err)
			}
		}
		if got := outputs[0].String(); !strings.Contains(got, "close_last") || got != outputs[1].String() {
			t.Errorf("%s: the output lacks the function or depends on the number of jobs", format)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := retyper.Infer(ctx, fixture(t), nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestZeroTypeIsVoid(t *testing.T) {
	var void retyper.Type
	if void.Kind() != "void" || void.Elem().String() != "void" || void.Fields() != nil {
		t.Errorf("got %s", void.Kind())
	}
}

func TestSuggestedNames(t *testing.T) {
	binary, err := os.ReadFile("internal/name/testdata/gcc-x86-64.so")
	if err != nil {
		t.Fatal(err)
	}
	r, err := retyper.Infer(t.Context(), binary, nil)
	if err != nil {
		t.Fatal(err)
	}
	f, err := r.Function("retry_later")
	if err != nil {
		t.Fatal(err)
	}
	conn := f.Type.Params()[0].Type.Elem()
	state := conn.Fields()[5]
	if f.Name == f.SuggestedName || conn.SuggestedName() != "conn" || state.Name != "field_14" || state.Type.Enumerators()[2].Name != "STATE_READY" {
		t.Errorf("%+v takes a %s with %+v", f, conn.SuggestedName(), state)
	}
	if r, err = retyper.Infer(t.Context(), binary, &retyper.Options{PlainNames: true}); err != nil {
		t.Fatal(err)
	}
	if plain, err := r.Function(f.Name); err != nil || plain.SuggestedName != "" {
		t.Errorf("with plain names: %+v, %v", plain, err)
	}
}
