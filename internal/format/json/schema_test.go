package json

import (
	"bytes"
	"os"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

func TestSchema(t *testing.T) {
	text, err := os.ReadFile("../../../docs/types.schema.json")
	if err != nil {
		t.Fatal(err)
	}
	// The published schema allows new fields. This one does not, so it must know all of ours.
	text = bytes.ReplaceAll(text, []byte(`"type": "object",`), []byte(`"type": "object", "additionalProperties": false,`))
	parse := func(data []byte) any {
		v, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("strict.json", parse(text)); err != nil {
		t.Fatal(err)
	}
	schema := compiler.MustCompile("strict.json")
	written := write(t, read(t, annotatedSample(t)))
	if err := schema.Validate(parse(written)); err != nil {
		t.Error(err)
	}
	for from, to := range map[string]string{`"0x420"`: `1056`, `,"of":10`: ``, `"bool"`: `"bit"`, `"thumb"`: `"thumbs"`} {
		if schema.Validate(parse(bytes.Replace(written, []byte(from), []byte(to), 1))) == nil {
			t.Errorf("the schema allows %q in place of %q", to, from)
		}
	}
}
