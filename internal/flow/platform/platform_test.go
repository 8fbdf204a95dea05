package platform_test

//go:generate bash testdata/build.sh

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/format/csource"
)

// expectation is what every build of one source in testdata gives.
type expectation struct {
	files        string   // a pattern
	declarations []string // in the header, where … stands for any one name
	calls        map[string][]string
}

var expectations = []expectation{
	{"jni-*", []string{
		"Java_demo_Codec_length(JNIEnv *env, jobject self, jstring …);",
		"jstring Java_demo_Codec_name(JNIEnv *env, jobject self);",
		"int Java_demo_Codec_version(JNIEnv *env, jobject self);",
		"_2(JNIEnv *env, jobject self, jbyteArray …, jstring …);",
		"jint JNI_OnLoad(JavaVM *vm, void *reserved);",
		"jlong …(JNIEnv *env, jobject self, jbyteArray …, jlong …);",
		"jboolean …(JNIEnv *env, jobject self, jfloat …, jshort …, jobjectArray …);",
		"jchar …(JNIEnv *env, jobject self, jstring …, jdouble …);",
		"extern const JNINativeMethod …[2];",
		"extern JavaVM *…;",
	}, map[string][]string{
		"Java_demo_Codec_name": {"JNINativeInterface.NewStringUTF"},
		"forget":               {"JNINativeInterface.DeleteGlobalRef"},
		"profile":              {"JNIInvokeInterface.GetEnv"},
	}},
	{"python-*", []string{
		"PyObject *PyInit_demo(void);",
		"PyObject *…(PyObject *self, PyObject *unused);",
		"PyObject *…(PyObject *self, PyObject *const *args, Py_ssize_t nargs, PyObject *kwnames);",
		"PyObject *…(struct … *self, PyObject *args, PyObject *kwargs);",
		"extern PyMethodDef …[3];",
		"extern PyMethodDef …[2];",
		"extern struct … operators[",
		"int …(int …);",
	}, nil},
	{"dlsym-*", []string{
		"int finish(z_streamp …);",
		"extern int (*…)(z_streamp, const char *, int);",
		"extern int (*…)(double);", // a plugin's open is not the C library's
		"int unlink(const char *…);",
		"gzFile (*…)(const char *, const char *);",
	}, map[string][]string{"finish": {"inflateEnd"}, "restart": {"inflateInit_"}, "start": nil}},
	{"com-*", []string{
		"HRESULT make_link(LPCWSTR …, LPCOLESTR …);",
		"IShellLinkW *…;",
		"IPersistFile *…;",
		"ULONG spool(const void *…, ULONG …);",
		"int exists(LPCWSTR …);",
		"DWORD processors(void);",
		"struct _SYSTEM_INFO …;",
		"extern const IID …; extern const IID …;",
	}, map[string][]string{
		"is_dirty": {"IPersistFileVtbl.IsDirty", "IUnknownVtbl.QueryInterface"},
		"spool":    {"CreateStreamOnHGlobal", "IStreamVtbl.Release", "IStreamVtbl.Write"},
		"describe": {"IShellLinkWVtbl.SetDescription"},
		"exists":   {"CreateFileW"},
	}},
	{"driver-*", []string{
		"NTSTATUS DriverEntry(PDRIVER_OBJECT DriverObject, PUNICODE_STRING RegistryPath)",
		"NTSTATUS …(struct _DEVICE_OBJECT *DeviceObject, PIRP Irp)",
		"NTSTATUS …(struct _DEVICE_OBJECT *DeviceObject, struct _IRP *Irp)",
		"NTSTATUS …(struct _DRIVER_OBJECT *DriverObject, struct _DEVICE_OBJECT *PhysicalDeviceObject)",
		"void …(struct _DRIVER_OBJECT *DriverObject)",
	}, map[string][]string{"DriverEntry": {"IoCreateDevice"}}},
	{"uefi-*", []string{
		"EFI_STATUS efi_main(EFI_HANDLE image, EFI_SYSTEM_TABLE *system_table);",
		"extern struct _EFI_BOOT_SERVICES *…;",
		"struct _EFI_FILE_HANDLE **…);",
	}, map[string][]string{"efi_main": {"_EFI_FILE_HANDLE.Close", "_SIMPLE_TEXT_OUTPUT_INTERFACE.OutputString"}}},
}

func TestTypesAndCalls(t *testing.T) {
	for _, e := range expectations {
		files, _ := filepath.Glob("testdata/bin/" + e.files)
		if len(files) == 0 {
			t.Errorf("no file matches %s", e.files)
		}
		for _, file := range files {
			t.Run(filepath.Base(file), func(t *testing.T) {
				r := infer(t, file)
				checkDeclarations(t, headerOf(t, r.Types), e.declarations)
				checkCalls(t, r.Types, e.calls)
				checkConstraints(t, r)
			})
		}
	}
}

func checkDeclarations(t *testing.T, header string, declarations []string) {
	for _, want := range declarations {
		if !regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(want), "…", `\w+`)).MatchString(header) {
			t.Errorf("no %s", want)
		}
	}
}

// checkCalls compares the imports that functions call.
func checkCalls(t *testing.T, p *ctype.Program, calls map[string][]string) {
	for name, want := range calls {
		i := slices.IndexFunc(p.Functions, func(f *ctype.Function) bool { return f.Name == name })
		if i < 0 {
			t.Errorf("no function %s", name)
			continue
		}
		got := slices.DeleteFunc(slices.Clone(p.Functions[i].Calls), func(callee string) bool { return strings.HasPrefix(callee, "sub_") })
		if !slices.Equal(got, want) {
			t.Errorf("%s calls %q, want %q", name, got, want)
		}
	}
}

// checkConstraints checks that the printed constraints hold all that was found.
func checkConstraints(t *testing.T, r *driver.Result) {
	var text bytes.Buffer
	if err := r.Constraints.Write(&text); err != nil {
		t.Fatal(err)
	}
	again, err := driver.Parse(t.Context(), "constraints", text.Bytes(), driver.Options{})
	if err == nil {
		err = again.Solve(t.Context(), driver.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	if got, want := headerOf(t, again.Types), headerOf(t, r.Types); got != want {
		t.Errorf("the constraints give\n%s\nand the binary\n%s", got, want)
	}
}

func infer(t *testing.T, file string) *driver.Result {
	t.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	r, err := driver.Infer(t.Context(), data, driver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

var comment = regexp.MustCompile(`(?s)/\*.*?\*/`)

func headerOf(t *testing.T, p *ctype.Program) string {
	t.Helper()
	var out strings.Builder
	if err := csource.Write(&out, p, csource.WriteOptions{Locals: true}); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(comment.ReplaceAllString(out.String(), "")), " ")
}
