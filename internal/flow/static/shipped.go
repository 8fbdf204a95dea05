package static

import (
	"embed"
	"strings"
)

//go:generate go run ./generate

// shipped has a file PROCESSOR.LIBRARY or PROCESSOR+VARIANT.LIBRARY for each C library.
//
//go:embed data
var shipped embed.FS

// shippedFor returns the C libraries of an architecture.
func shippedFor(arch string) (libraries []*Library, err error) {
	entries, err := shipped.ReadDir("data")
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		variant, name, _ := strings.Cut(entry.Name(), ".")
		if processor, _, _ := strings.Cut(variant, "+"); processor != arch {
			continue
		}
		file, err := shipped.Open("data/" + entry.Name())
		if err != nil {
			return nil, err
		}
		l, err := decode(name, file)
		if err != nil {
			return nil, err
		}
		libraries = append(libraries, l)
	}
	return libraries, nil
}
