package profile

import (
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/profile/pack"
)

func withPacks(t testing.TB, targetName string, names ...string) *Profile {
	t.Helper()
	target, err := abi.ParseTarget(targetName)
	if err != nil {
		t.Fatal(err)
	}
	var packs []*pack.Pack
	for _, name := range names {
		k, err := pack.Named(name)
		if err != nil {
			t.Fatal(err)
		}
		packs = append(packs, k)
	}
	return Builtin(target, packs...)
}

func TestPackSignatures(t *testing.T) {
	for _, c := range [][4]string{
		{"x86-64", "zlib", "deflate", "(strm z_streamp, flush int) int"},
		{"x86-64", "glib", "g_strdup_vprintf", "(format *const gchar, args *struct __va_list_tag) *gchar"},
		{"arm", "glib", "g_strdup_vprintf", "(format *const gchar, args *void) *gchar"},
		{"x86-32", "glib", "g_strdup_vprintf", "(format *const gchar, args *char) *gchar"},
		{"x86-64", "glib", "g_type_check_instance_cast", "(instance *void, iface_type GType) *void"},
		{"x86-64", "openssl", "SSL_get_peer_certificate", "(s *const SSL) *X509"},
		{"x86-64-windows", "python", "PyList_GetItem", "(*PyObject, Py_ssize_t) *PyObject"},
	} {
		if f := withPacks(t, c[0], c[1]).Function(c[2]); f == nil {
			t.Errorf("%s has no %s on %s", c[1], c[2], c[0])
		} else if got := describe(f.Type); got != c[3] || f.Origin != c[1] {
			t.Errorf("%s %s: got %s from %s, want %s", c[0], c[2], got, f.Origin, c[3])
		}
	}
	if builtin(t, "x86-64").Function("deflate") != nil {
		t.Error("a pack applies without being chosen")
	}
}

// The sizes are those that compilers give on x86-64, x86-32, arm and 64-bit Windows.
func TestPortableLayouts(t *testing.T) {
	for _, c := range []struct {
		pack, name string
		sizes      [4]int64
	}{
		{"zlib", "z_stream", [4]int64{112, 56, 56, 88}},
		{"glib", "GValue", [4]int64{24, 20, 24, 24}},
		{"glib", "gint64", [4]int64{8, 8, 8, 8}},
		{"glib", "gssize", [4]int64{8, 4, 4, 8}},
		{"glib", "gulong", [4]int64{8, 4, 4, 4}},
		{"glib", "GPollFD", [4]int64{}},
		{"curl", "curl_off_t", [4]int64{8, 8, 8, 8}},
		{"python", "PyObject", [4]int64{16, 8, 8, 16}},
		{"python", "PyTypeObject", [4]int64{}},
	} {
		for i, target := range []string{"x86-64", "x86-32", "arm", "x86-64-windows"} {
			if got := withPacks(t, target, c.pack).Type(c.name).Size; got != c.sizes[i] {
				t.Errorf("%s on %s: got %d bytes, want %d", c.name, target, got, c.sizes[i])
			}
		}
	}
}

func TestPacksBorrowTypes(t *testing.T) {
	for _, target := range targets {
		p := withPacks(t, target, "openssl")
		if file := p.Function("BIO_new_fp").Type.Params[0].Type.Elem; file != p.Function("fopen").Type.Elem.Elem {
			t.Errorf("%s: OpenSSL has a FILE of its own", target)
		}
	}
}

// Constraints name types, so within one profile each name must stand for one type.
func TestPacksAgreeOnNames(t *testing.T) {
	for _, name := range []string{"x86-32", "x86-64-windows", "arm64-darwin"} {
		target, _ := abi.ParseTarget(name)
		p, all := Builtin(target, pack.All()...), &ctype.Program{}
		for _, k := range p.Packs() {
			layer, _ := k.Layer(target)
			for _, name := range layer.Functions() {
				if f := p.Function(name); f != nil {
					all.Functions = append(all.Functions, f.Function)
				}
			}
		}
		for _, u := range link.Reached(all) {
			if u.Name != "" && p.Type(link.Name(u)) != u {
				t.Errorf("%s: %s is not the type of that name", name, link.Name(u))
			}
			if isScalar := u.Kind == ctype.Int || u.Kind == ctype.Pointer; isScalar && u.Size == 0 {
				t.Errorf("%s: a %s has no size", name, u.Kind)
			}
		}
	}
}

func TestPackOverlaysFit(t *testing.T) {
	for _, k := range pack.All() {
		i := slices.IndexFunc(targets, func(target string) bool { return slices.Contains(withPacks(t, target, k.Name).Packs(), k) })
		if i < 0 {
			t.Errorf("%s has no archive: run go generate", k.Name)
			continue
		}
		p := withPacks(t, targets[i], k.Name)
		for name, facts := range p.ofPacks.facts {
			if f, _ := p.library.Function(name); f == nil {
				t.Errorf("%s does not declare %s", k.Name, name)
			} else if err := facts.check(f.Type); err != nil {
				t.Errorf("%s: %s %v", k.Name, name, err)
			} else if facts.Format != nil && facts.Format.Param != len(f.Type.Params)-1 {
				t.Errorf("%s: the format of %s is not its last named parameter", k.Name, name)
			}
		}
		for alias := range p.ofPacks.aliases {
			if p.Function(alias) == nil {
				t.Errorf("%s: the alias %s stands for nothing", k.Name, alias)
			}
		}
		layer, _ := k.Layer(p.declared.Target)
		for _, prefix := range k.Words[pack.Prefixes] {
			if !slices.ContainsFunc(append(layer.Functions(), layer.Globals()...), func(name string) bool { return strings.HasPrefix(name, prefix) }) {
				t.Errorf("%s declares nothing that starts with %s", k.Name, prefix)
			}
		}
	}
}

func TestNativeMethods(t *testing.T) {
	const start = "(env *JNIEnv, self jobject"
	for descriptor, want := range map[string]string{
		"()V":                             start + ") void",
		"([BJ)Z":                          start + ", a3 jbyteArray, a4 jlong) jboolean",
		"([[ILjava/lang/String;La$B;)[F":  start + ", a3 jobjectArray, a4 jstring, a5 jobject) jfloatArray",
		"([Ljava/lang/String;)Ljava/a/B;": start + ", a3 jobjectArray) jobject",
		"":                                "", "(": "", "(I": "", "(I)": "", "(V)V": "", "([)V": "", "(La)V": "", "()II": "", "(%d)": "",
		"(" + strings.Repeat("I", 300) + ")V": "",
	} {
		got := ""
		if f := withPacks(t, "arm64", JNIPack).NativeMethod(descriptor); f != nil {
			got = describe(f.Type)
		}
		if got != want {
			t.Errorf("%.40s: got %q, want %q", descriptor, got, want)
		}
	}
	if f := withPacks(t, "x86-32-windows", JNIPack).NativeMethod("()V"); f.Convention != "stdcall" {
		t.Errorf("on 32-bit Windows its convention is %q", f.Convention)
	}
}

func TestEntriesAreDeclared(t *testing.T) {
	for _, k := range pack.All() {
		for _, key := range []string{pack.Entries, pack.Start} {
			if got := withPacks(t, "x86-64-windows", k.Name).Entries(key); len(got) != len(k.Words[key]) {
				t.Errorf("%s declares %d of the types in %q", k.Name, len(got), k.Words[key])
			}
		}
	}
}
