package msvc

import (
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/testenv"
)

var names = flag.String("names", "", "a file of further mangled names to compare with llvm-undname")

var examples = map[string]string{
	"?contains@Shape@@UEBA_NHH@Z":             "Shape::contains(int, int) const",
	"??0Account@@QAE@PBDI@Z":                  "Account::Account(char const*, unsigned int)",
	"??1?$Box@H@ui@@QEAA@XZ":                  "ui::Box<int>::~Box<int>()",
	"??4Account@@QAEAAV0@$$QAV0@@Z":           "Account::operator=(Account&&)",
	"??BAccount@@QBE_NXZ":                     "Account::operator bool() const",
	"??_GShape@@UEAAPEAXI@Z":                  "Shape::`scalar deleting dtor'(unsigned int)",
	"??_7Label@@6BPrintable@@@":               "Label::`vftable'{for `Printable'}",
	"?print@Label@@W7EAAXXZ":                  "Label::print`adjustor{8}'()",
	"?log@@YAXPEBD0ZZ":                        "log(char const*, char const*, ...)",
	"?sort@@YAXP6AHPEBX0@ZPEAY03N@Z":          "sort(int (*)(void const*, void const*), double (*)[4])",
	"?f@@YAXP8A@@EAAHH@ZPEQ1@H@Z":             "f(int (A::*)(int), int A::*)",
	"??$get@$02V?$A@_J@@@@YAXW4Colour@@@Z":    "get<3, A<long long> >(Colour)",
	"?count@?1??next@@YAHXZ@4HA":              "`int next()'::`2'::count",
	"?f@?A0x1234abcd@@YAXXZ":                  "(anonymous namespace)::f()",
	"?cout@std@@3V?$basic_ostream@D@1@A":      "std::cout",
	"??__Etable@@YAXXZ":                       "`dynamic initializer for 'table''()",
	"??$call@$1?f@@YAXXZ$$V@@YAXQEAH$$T@Z":    "call<&void f()>(int* const, std::nullptr_t)",
	"?take@A@@QEGBA?AU?$B@$$CBH$0?4@@XZ":      "A::take() const &",
	"?run@@YAXV?$function@$$A6AXH@Z@std@@@_E": "run(std::function<void(int)>) noexcept",
}

func TestParse(t *testing.T) {
	for symbol, want := range examples {
		if s := Parse(symbol); s == nil || s.Text != want {
			t.Errorf("%s: got %+v, want %s", symbol, s, want)
		}
		for n := range len(symbol) {
			if s := Parse(symbol[:n]); s != nil {
				t.Errorf("%s is cut short, but gives %s", symbol[:n], s.Text)
			}
		}
	}
	if got := ClassName(".?AV?$Box@PEAD@ui@@"); got != "ui::Box<char*>" {
		t.Errorf("the class is %q", got)
	}
}

// doubling returns a function whose every parameter takes the one before it eight times.
func doubling() string {
	symbol := "?f@@YAXPAH"
	for _, previous := range "012345678" {
		symbol += "P6AX" + strings.Repeat(string(previous), 8) + "@Z"
	}
	return symbol + "@Z"
}

func TestLimits(t *testing.T) {
	for _, symbol := range []string{
		doubling(),
		"?f@@YAX" + strings.Repeat("PA", 500) + "H@Z",
		"?" + strings.Repeat("?$", 1000),
		"?f@" + strings.Repeat("?1??f@", 300),
		"?f@@YAXPAYPPPPPPPPPPPPPPP@H@Z", // an array of 2^60 dimensions
		"?" + strings.Repeat("f", 1<<20) + "@@YAXXZ",
		"?f@@YAX5@Z",
		"??0@QAE@XZ",
	} {
		if s := Parse(symbol); s != nil {
			t.Errorf("%.40s gives %.40s", symbol, s.Text)
		}
	}
}

// llvmOnly matches what llvm-undname prints and we leave out, and the spellings that differ.
var (
	llvmOnly = regexp.MustCompile(`\b(class|struct|union|enum|static|virtual|__cdecl|__(this|std|fast|vector|clr)call)\b|` +
		`(public|protected|private|\[thunk\]): |extern "C"|^const `)
	respelled = strings.NewReplacer("(void)", "()", "__int64", "longlong", "`anonymousnamespace'", "(anonymousnamespace)")
)

func TestAgainstLLVM(t *testing.T) {
	var symbols []string
	for symbol := range examples {
		symbols = append(symbols, symbol)
	}
	if *names != "" {
		text, err := os.ReadFile(*names)
		if err != nil {
			t.Fatal(err)
		}
		symbols = append(symbols, strings.Fields(string(text))...)
	}
	cmd := exec.Command(testenv.Need(t, "llvm-undname"), "--no-access-specifier", "--no-member-type", "--no-variable-type")
	cmd.Stdin = strings.NewReader(strings.Join(symbols, "\n") + "\n")
	out, _ := cmd.Output() // it fails if it cannot read one of them
	compared := 0
	for block := range strings.SplitSeq(string(out), "\n\n") {
		symbol, llvm, ok := strings.Cut(block, "\n")
		if !ok {
			continue
		}
		compared++
		want := respelled.Replace(strings.ReplaceAll(llvmOnly.ReplaceAllString(llvm, ""), " ", ""))
		if s := Parse(symbol); s == nil {
			t.Errorf("%s is not read", symbol)
		} else if got := strings.ReplaceAll(s.withResult(), " ", ""); got != want {
			t.Errorf("%s:\n got %s\nwant %s", symbol, got, want)
		}
	}
	if compared < len(examples) {
		t.Errorf("llvm-undname read only %d names", compared)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(doubling())
	for symbol := range examples {
		f.Add(symbol)
	}
	f.Fuzz(func(t *testing.T, symbol string) {
		if s := Parse(symbol); s != nil && (s.Text == "" || len(s.Text) > maxText) {
			t.Errorf("%d bytes", len(s.Text))
		}
		if name := ClassName(symbol); len(name) > maxText {
			t.Errorf("%d bytes", len(name))
		}
	})
}
