package main

import "testing"

func TestName(t *testing.T) {
	const absent = -1
	for _, test := range []struct {
		want, have, suggested string
		precision, recall     float64
	}{
		{"length", "a1", "len", 1, 1},
		{"filename", "file_name", "", 1, 1},
		{"fileName", "a1", "file_path", 1, 1}, // half of the words will do
		{"fileName", "a1", "old_file_path", 0, 0},
		{"next", "field_8", "next_1c", 1, 1}, // an offset is not a word
		{"fd", "a1", "fd", 1, 1},
		{"index", "a1", "in", 0, 0},      // too short to be a part
		{"count", "count", "size", 0, 0}, // a suggestion comes first
		{"count", "a2", "", absent, 0},
		{"field", "field_10", "", absent, 0},
		{"n", "a1", "n", absent, absent},
		{"this", "this", "", absent, absent},
	} {
		c := &comparison{means: map[string]mean{}}
		c.name("field", test.want, test.have, suggestion{Suggested: test.suggested})
		for column, want := range map[string]float64{"name_p": test.precision, "name_r": test.recall} {
			got, counted := c.means[column]
			if !counted {
				got.sum = absent
			}
			if got.sum != want {
				t.Errorf("%+v: %s = %v", test, column, got.sum)
			}
		}
	}
}
