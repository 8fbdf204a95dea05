package arm

import (
	"debug/elf"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/testenv"
)

// rewrites bring both spellings to one form.
var rewrites = []struct {
	hint string // spares most lines the regular expression
	from *regexp.Regexp
	to   string
}{
	{".", regexp.MustCompile(`^(\w+)\.[nw]\b`), "$1"},
	{" <", regexp.MustCompile(`\b(?:0x)?([0-9a-f]+) <.*`), "0x$1"},
	{"#0]", regexp.MustCompile(`, #0\]`), "]"},
	{"#-0]", regexp.MustCompile(`, #-0\]`), "]"},
	{"ia", regexp.MustCompile(`^(ldm|stm)ia`), "$1"},
	{"sp!", regexp.MustCompile(`^ldm(?:fd)?(\w*) sp!,`), "pop$1"},
	{"sp!", regexp.MustCompile(`^stm(?:db|fd)(\w*) sp!,`), "push$1"},
	{"[sp], #4", regexp.MustCompile(`^ldr(\w\w)? (\w+), \[sp\], #4$`), "pop$1 {$2}"},
	{"[sp, #-4]!", regexp.MustCompile(`^str(\w\w)? (\w+), \[sp, #-4\]!$`), "push$1 {$2}"},
	{" :", regexp.MustCompile(` :`), ":"},
}

var number = regexp.MustCompile(`#?-?\b(0x[0-9a-f]+|\d+)\b`)

func canonical(s string) string {
	for _, r := range rewrites {
		if strings.Contains(s, r.hint) {
			s = r.from.ReplaceAllString(s, r.to)
		}
	}
	return s
}

// same reports whether two spellings differ only in style.
func same(a, b string) bool {
	decimal := func(s string) string {
		n, _ := strconv.ParseInt(strings.TrimPrefix(s, "#"), 0, 64)
		return strconv.Itoa(int(int32(n)))
	}
	if a == b {
		return true
	}
	a, b = canonical(a), canonical(b)
	return a == b || number.ReplaceAllStringFunc(a, decimal) == number.ReplaceAllStringFunc(b, decimal)
}

// TestAgainstObjdump compares lengths, mnemonics and operands over whole libraries. Both decoders
// also run over the literal pools, which is where the words that have no spelling here come from.
func TestAgainstObjdump(t *testing.T) {
	objdump := testenv.Need(t, "arm-linux-gnueabihf-objdump")
	for _, c := range []struct {
		path, options string
		mode          uint64
	}{
		{"/usr/arm-linux-gnueabihf/lib/libc.so.6", "reg-names-std,force-thumb", thumbBit},
		{"/usr/arm-linux-gnueabihf/lib/libm.so.6", "reg-names-std,force-thumb", thumbBit},
		{"/usr/arm-linux-gnueabi/lib/libc.so.6", "reg-names-std", 0},
	} {
		t.Run(c.path, func(t *testing.T) {
			l := open(t, c.path)
			listing, err := exec.Command(objdump, "-dz", "-j", ".text", "-M", c.options, c.path).Output()
			if err != nil {
				t.Fatal(err)
			}
			compareListing(t, l, string(listing), c.mode)
		})
	}
}

var oddRotation = regexp.MustCompile(`#\d+, \d+$`)

// isPoolData reports whether a word is something that no assembler would emit as an instruction.
func isPoolData(d *decoded, cond uint32, spelling string) bool {
	switch {
	case d.kind == ifThen:
		return d.imm()>>4 >= always
	case cond != outside && (d.kind == trap || d.kind == compareBranch || d.has(condition)):
		return true
	case d.kind == load && d.n < 4:
		return d.reg(rd) == pc || cond == always
	}
	return cond == always || d.has(immediate) && oddRotation.MatchString(spelling)
}

func open(t *testing.T, path string) lifter {
	t.Helper()
	f, err := elf.Open(path)
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = f.Close() }()
	text := f.Section(".text")
	code, err := text.Data()
	if err != nil {
		t.Fatal(err)
	}
	return lifter{func(addr uint64) []byte { return code[addr-text.Addr:] }, tables(), false}
}

func compareListing(t *testing.T, l lifter, listing string, mode uint64) {
	const maxReports = 20
	var agreed, unspelled, wrong int
	var state uint32 // of an IT block
	for line := range strings.Lines(listing) {
		columns := strings.Split(strings.TrimSpace(line), "\t")
		addr, err := strconv.ParseUint(strings.TrimSuffix(columns[0], ":"), 16, 64)
		if err != nil || len(columns) < 3 {
			continue
		}
		cond := uint32(outside)
		if state&15 != 0 {
			cond, state = state>>4, state&0xe0|state<<1&0x1f
		}
		var d decoded
		ok := l.decode(&d, addr|mode, cond)
		if ok && d.kind == ifThen {
			state = d.fields[immediate]
		}
		want, _, _ := strings.Cut(strings.Join(columns[2:], " "), "@")
		want = strings.TrimSpace(want)
		switch length := len(strings.ReplaceAll(columns[1], " ", "")) / 2; {
		case strings.Contains(line, "<UN") || strings.Contains(line, "<un") || strings.Contains(line, "illegal"):
		case !ok || d.spelledAsNumber():
			unspelled++
		case isPoolData(&d, cond, want):
		case d.next-d.addr == uint64(length) && same(d.String(), want):
			agreed++
		default:
			if wrong++; wrong <= maxReports {
				t.Errorf("%#x: %s: got %q, want %q", addr, columns[1], d.String(), want)
			}
		}
	}
	t.Logf("%d agree, %d differ, %d have no spelling here", agreed, wrong, unspelled)
	if agreed == 0 || unspelled > agreed/100 {
		t.Error("too few instructions were compared")
	}
}
