// Command generate writes the shipped patterns from Debian's static C libraries. It links each
// library whole, so that its code is as a linker leaves it. docs/static.md lists what it needs.
package main

import (
	"bytes"
	"context"
	"debug/elf"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/flow/static"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/profile"
)

// A port is one of Debian's architectures.
type port struct {
	debian string
	linker string // with its options
	file   string // it is found by the name of its processor, up to a plus sign
}

var ports = []port{
	{"amd64", "x86_64-linux-gnu-ld", "x86-64"},
	{"i386", "x86_64-linux-gnu-ld -m elf_i386", "x86-32"},
	{"arm64", "aarch64-linux-gnu-ld", "arm64"},
	{"armhf", "arm-linux-gnueabihf-ld", "arm+hf"},
	{"armel", "arm-linux-gnueabihf-ld", "arm+el"},
	{"mipsel", "mipsel-linux-gnu-ld", "mips"}, // the patterns of one byte order serve for the other
	{"riscv64", "riscv64-linux-gnu-ld", "riscv64"},
}

// rare matches what few programs link, and would take much of the room: decimal, fixed-point, complex
// and 128-bit arithmetic, and Sun RPC.
var rare = regexp.MustCompile(`^_*(bid|dpd|dfp_|gnu_(sat)?fract|(sat)?fract|gnu_\w+[qa][23]$|(us|ss)?(add|sub|mul|div|neg|ashl|ashr|lshr|cmp|udiv)u?[qhsdt][qa][23]$|` +
	`xdr|svc|clnt|auth(des|unix|none)|pmap_|key_|c(a?(sin|cos|tan)h?|exp|log|log10|pow|proj|sqrt)[fl]?$|u?fromfp|totalorder|[gs]etpayload)|f128|_f32x|f64x`)

func main() {
	log.SetFlags(0)
	cache, _ := os.UserCacheDir() // or else the current folder
	dir := flag.String("packages", filepath.Join(cache, "retyper-static"), "where to keep Debian's packages")
	only := flag.String("only", "", "a pattern for the files to write")
	flag.Parse()
	if err := run("bash", "generate/packages.sh", *dir); err != nil {
		log.Fatal(err)
	}
	for _, p := range ports {
		for _, library := range []string{"glibc", "musl"} {
			name := p.file + "." + library
			if !regexp.MustCompile(*only).MatchString(name) {
				continue
			}
			if err := generate(filepath.Join(*dir, p.debian), p, library, name); err != nil {
				log.Fatalf("%s: %v", name, err)
			}
		}
	}
}

func run(command ...string) error {
	if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", command[0], err, out)
	}
	return nil
}

func generate(root string, p port, library, name string) error {
	find := func(patterns ...string) (paths []string) {
		for _, pattern := range patterns {
			found, _ := filepath.Glob(filepath.Join(root, pattern)) // the patterns are valid
			paths = append(paths, found...)
		}
		return slices.DeleteFunc(paths, func(path string) bool {
			data, _ := os.ReadFile(path) // some are scripts that name the real archive
			return !static.IsArchive(data)
		})
	}
	archives := find("usr/lib/*-gnu*/libm.a", "usr/lib/*-gnu*/libm-2*.a", "usr/*-gnu*/lib/libm.a", "usr/lib/*-gnu*/libc.a", "usr/*-gnu*/lib/libc.a")
	if library == "musl" {
		archives = find("usr/lib/*-musl*/libc.a")
	}
	if archives == nil {
		log.Printf("%s: Debian has none", name)
		return nil
	}
	libgcc := find("usr/lib/gcc*/*/12/libgcc.a", "usr/lib/gcc*/*/12/libgcc_eh.a")
	linked := filepath.Join(root, library+".linked")
	options := strings.Fields("-static -z muldefs --unresolved-symbols=ignore-all -e __libc_start_main --whole-archive")
	for name := range strings.FieldsSeq("_init _fini _start __start _DYNAMIC __dso_handle") { // those of the start-up objects
		options = append(options, "--defsym="+name+"=__executable_start")
	}
	if err := run(slices.Concat(strings.Fields(p.linker), options, []string{"-o", linked}, archives, libgcc)...); err != nil {
		return err
	}
	unit, ofCompiler, err := readLinked(linked, libgcc)
	if err != nil {
		return err
	}
	l, err := static.Learn(context.Background(), library, []static.Unit{unit}, profile.Builtin(unit.Image.Target), parallel.Pool{}.Fixed())
	if err != nil {
		return err
	}
	l.Prune(rare.MatchString, func(name string) bool { return ofCompiler[name] })
	data := l.Encode()
	log.Printf("%s: %d functions, %d bytes", name, l.Len(), len(data))
	return os.WriteFile(filepath.Join("data", name), data, 0o644)
}

// readLinked also returns the names that only the compiler's archives define.
func readLinked(path string, libgcc []string) (unit static.Unit, ofCompiler map[string]bool, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return unit, nil, err
	}
	if unit.Image, err = image.Load(data, image.Options{}); err != nil {
		return unit, nil, err
	}
	file, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		return unit, nil, err
	}
	symbols, err := file.Symbols()
	if err != nil {
		return unit, nil, err
	}
	ofCompiler = definedBy(libgcc)
	for _, s := range symbols {
		if kind := elf.ST_TYPE(s.Info); s.Section != elf.SHN_UNDEF && (kind == elf.STT_FUNC || kind == elf.STT_GNU_IFUNC) {
			isGlobal := elf.ST_BIND(s.Info) != elf.STB_LOCAL || ofCompiler[s.Name] && strings.HasPrefix(s.Name, "__") // the linker hides those
			unit.Symbols = append(unit.Symbols, static.Symbol{Name: s.Name, Entry: s.Value, Global: isGlobal, Resolver: kind == elf.STT_GNU_IFUNC})
		}
	}
	return unit, ofCompiler, nil
}

func definedBy(archives []string) map[string]bool {
	names := map[string]bool{}
	out, _ := exec.Command("nm", append([]string{"--defined-only", "--format=just-symbols"}, archives...)...).Output() // it complains of empty members
	for name := range strings.FieldsSeq(string(out)) {
		names[name] = true
	}
	return names
}
