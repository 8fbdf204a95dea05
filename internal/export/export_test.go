package export

import "testing"

func TestForPath(t *testing.T) {
	for path, want := range map[string]string{"": "c", "a.txt": "c", "a.JSON": "json", "a.ftdb.json": "ftdb", "a.json/b": "c"} {
		if got := ForPath(path).Name; got != want {
			t.Errorf("%q: got %s, want %s", path, got, want)
		}
	}
	for _, f := range Formats {
		for _, extension := range f.Extensions {
			if got := ForPath("a" + extension).Name; got != f.Name {
				t.Errorf("%s implies both %s and %s", extension, got, f.Name)
			}
		}
	}
}
