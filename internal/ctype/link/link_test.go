package link_test

import (
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/csource"
)

var target = ctype.Target{Arch: "arm64", OS: "linux", PointerSize: 8}

func merged(t *testing.T, sources ...string) *ctype.Program {
	var units []csource.Unit
	for _, source := range sources {
		units = append(units, csource.Unit{Path: "a.c", Text: source})
	}
	programs, err := csource.Read(csource.Options{Target: target}, units...)
	if err != nil {
		t.Fatal(err)
	}
	return link.Merge(target, programs...)
}

func TestMergeJoinsOnlyWhatIsAlike(t *testing.T) {
	p := merged(t,
		"typedef struct s *P; P forward(void);",
		"typedef struct s { struct s *next; } *P; P first(void);",
		"typedef struct s { struct s *next; } *P; P same(void);",
		"typedef struct s { char other; } *P; P different(void);")
	first := p.Functions[1].Type.Elem
	for _, f := range p.Functions {
		if got := f.Type.Elem; (got == first) != (f.Name != "different") || len(got.Elem.Elem.Fields) != 1 {
			t.Errorf("%s returns the wrong P", f.Name)
		}
	}
}

func TestTidy(t *testing.T) {
	p := merged(t, `#include <stdarg.h>
		typedef long __word; typedef __word __off_t; typedef __off_t off_t;
		typedef struct { int i; } __state; typedef int (*__compare)(__off_t);
		__off_t f(__word __n, __state *__s, __compare __c, va_list __ap);`)
	link.Tidy(p)
	const want = "off_t f(long n, __state *s, int (*c)(off_t), struct __va_list *ap)"
	if got := cname.Assign(p).Prototype(p.Functions[0]); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
