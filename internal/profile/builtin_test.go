package profile

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
)

var targets = []string{"x86-64", "x86-32", "arm64", "arm", "x86-64-windows", "x86-32-windows", "x86-64-darwin", "arm64-darwin",
	"armeb", "mips", "mipsel", "riscv32", "riscv64"}

func builtin(t testing.TB, name string) *Profile {
	target, err := abi.ParseTarget(name)
	if err != nil {
		t.Fatal(err)
	}
	return Builtin(target)
}

// describe spells a type from left to right.
func describe(t *ctype.Type) string {
	switch {
	case t.Name != "":
		return link.Name(t)
	case t.Kind == ctype.Pointer && t.Const:
		return "*const " + describe(t.Elem)
	case t.Kind == ctype.Pointer:
		return "*" + describe(t.Elem)
	case t.Kind != ctype.Func:
		return t.Spelling
	}
	var params []string
	for _, p := range t.Params {
		params = append(params, strings.TrimSpace(p.Name+" "+describe(p.Type)))
	}
	if t.Variadic {
		params = append(params, "...")
	}
	return fmt.Sprintf("%s(%s) %s", t.Convention, strings.Join(params, ", "), describe(t.Elem))
}

func TestSignatures(t *testing.T) {
	for _, c := range [][3]string{
		{"x86-64", "lseek", "(fd int, offset off_t, whence int) off_t"},
		{"x86-64", "fopen64", "(filename *const char, modes *const char) *FILE"},
		{"x86-64", "__isoc23_sscanf", "(s *const char, format *const char, ...) int"},
		{"x86-64", "bind", "(fd int, addr *const struct sockaddr, len socklen_t) int"},
		{"x86-64", "execv", "(path *const char, argv *const *char) int"},
		{"x86-64", "qsort", "(base *void, nmemb size_t, size size_t, compar *(*const void, *const void) int) void"},
		{"x86-64", "vprintf", "(fmt *const char, ap *struct __va_list_tag) int"},
		{"x86-32", "vprintf", "(fmt *const char, ap *char) int"},
		{"arm64", "vprintf", "(fmt *const char, ap *struct __va_list) int"},
		{"arm", "vprintf", "(fmt *const char, ap *void) int"},
		{"arm", "__stat64_time64", "(file *const char, buf *struct stat) int"},
		{"x86-32-windows", "_CloseHandle@4", "stdcall(hObject HANDLE) WINBOOL"},
		{"x86-64-windows", "CloseHandle", "(hObject HANDLE) WINBOOL"},
		{"x86-64-windows", "wcslen", "(Str *const wchar_t) size_t"},
		{"x86-64-darwin", "fclose$UNIX2003", "(*FILE) int"},
	} {
		if f := builtin(t, c[0]).Function(c[1]); f == nil {
			t.Errorf("%s has no %s", c[0], c[1])
		} else if got := describe(f.Type); got != c[2] {
			t.Errorf("%s %s: got %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestSizesFollowTheTarget(t *testing.T) {
	for target, want := range map[string]int64{"x86-64": 144, "x86-32": 88, "arm64": 128, "arm": 88, "arm64-darwin": 144,
		"armeb": 88, "mips": 144, "mipsel": 144, "riscv32": 128, "riscv64": 128} {
		if got := builtin(t, target).Type("struct stat").Size; got != want {
			t.Errorf("struct stat on %s: got %d bytes, want %d", target, got, want)
		}
	}
}

func TestOverlayReachesVariants(t *testing.T) {
	p := builtin(t, "x86-64")
	if got := fmt.Sprint(p.Function("close").Scheme); got != "[self.in_0 ⊑ #FileDescriptor #SuccessZ ⊑ self.out]" {
		t.Errorf("close: %s", got)
	}
	if got := fmt.Sprint(p.Function("open64").Scheme); got != "[#FileDescriptor ⊑ self.out]" {
		t.Errorf("open64: %s", got)
	}
	for name, want := range map[string]Format{"__isoc99_sscanf": {1, true}, "__printf_chk": {1, false}} {
		if got := p.Function(name).Format; got == nil || *got != want {
			t.Errorf("%s: format %v, want %v", name, got, want)
		}
	}
	if got := p.Function("fread_unlocked").Spans; !reflect.DeepEqual(got, []Span{{0, []int{1, 2}}}) {
		t.Errorf("fread_unlocked: spans %v", got)
	}
	if got := p.Function("calloc").Alloc; !slices.Equal(got, []int{0, 1}) {
		t.Errorf("calloc: allocates %v", got)
	}
	for name, want := range map[string]bool{"__assert_fail": true, "__stack_chk_fail": true, "_exit": true, "error": false} {
		if p.Function(name).NoReturn != want {
			t.Errorf("%s: noreturn is not %v", name, want)
		}
	}
	if p.Function("no_such_function") != nil || p.Global("printf") != nil || p.Type("stat") != nil {
		t.Error("an unknown name has an answer")
	}
}

// A slip in the overlay would otherwise be passed over in silence.
func TestOverlayFitsTheDeclarations(t *testing.T) {
	used := map[string]bool{}
	for _, target := range targets {
		p := builtin(t, target)
		for name, facts := range p.standard().facts {
			f := p.Function(name)
			if used[name] = used[name] || f != nil; f != nil && facts.check(f.Type) != nil {
				t.Errorf("%s: %s %v", target, name, facts.check(f.Type))
			}
		}
		for _, edge := range p.Order() {
			for _, name := range edge {
				if name != "ptr" && name[0] != '#' && p.Type(name) == nil {
					t.Errorf("%s has no type %s", target, name)
				}
			}
		}
	}
	for name, ok := range used {
		if !ok {
			t.Errorf("no target declares %s", name)
		}
	}
}

func TestTypesHaveOneIdentity(t *testing.T) {
	p := builtin(t, "x86-64")
	var group sync.WaitGroup
	for _, name := range []string{"fopen", "fdopen", "popen", "tmpfile"} {
		group.Go(func() {
			if file := p.Function(name).Type.Elem.Elem; file != p.Type("FILE") || file != p.Global("stdout").Type.Elem {
				t.Errorf("%s returns another FILE", name)
			}
		})
	}
	group.Wait()
}

func BenchmarkFirstLookup(b *testing.B) {
	for b.Loop() {
		builtin(b, "x86-64-windows").Function("CreateWindowExW")
	}
}
