package csource

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// Flags are the compiler options that bear on declarations.
type Flags struct {
	Include []string // folders, as -I
	Define  []string // NAME or NAME=VALUE, as -D; -NAME undefines
	Force   []string // headers to read first, as -include

	// Target is as much of one as the command states, and TargetFlag the argument that last did so.
	// Read does not obey it, because all units have one target.
	Target     ctype.Target
	TargetFlag string

	pack        uint8  // as -fpack-struct
	bitFields   string // ms_struct or gcc_struct; empty for the target's
	convention  string // of functions that name none
	shortEnums  bool
	embedTagged bool // as -fms-extensions
	visualC     bool // long double is double
}

func (f Flags) preamble() string {
	var b strings.Builder
	for _, d := range f.Define {
		if name, ok := strings.CutPrefix(d, "-"); ok {
			fmt.Fprintf(&b, "#undef %s\n", name)
		} else {
			b.WriteString(defineDirective(d))
		}
	}
	for _, path := range f.Force {
		fmt.Fprintf(&b, "#include \"%s\"\n", path)
	}
	return b.String()
}

// command is a compiler's command line that is being read.
type command struct {
	Flags
	dir     string
	args    []string // those still to read
	ignored []string // those that change layouts or conventions, and are not obeyed
	files   int      // response files read
}

const maxResponseFiles = 64

var launchers = []string{"ccache", "sccache", "distcc", "icecc", "env"}

func parseFlags(dir string, args []string) (f Flags, ignored []string) {
	c := &command{dir: dir, args: args}
	compiler := programName(c.next())
	for len(c.args) > 0 && (slices.Contains(launchers, compiler) || strings.Contains(compiler, "=")) {
		compiler = programName(c.next())
	}
	if compiler == "cl" || compiler == "clang-cl" {
		c.useVisualC(args[len(args)-len(c.args)-1])
	} else if parts := strings.Split(compiler, "-"); len(parts) > 2 {
		c.setTarget(compiler, compiler) // such as arm-linux-gnueabihf-gcc
	}
	for len(c.args) > 0 {
		switch arg := c.next(); {
		case strings.HasPrefix(arg, "@"):
			c.readResponseFile(arg)
		case c.visualC && c.visualCFlag(arg):
		case !c.flagWithOperand(arg):
			c.plainFlag(arg)
		}
	}
	if c.Force != nil { // a forced header is sought from where the compiler ran
		c.Include = append(c.Include, dir)
	}
	return c.Flags, c.ignored
}

func slashed(name string) string { return strings.ReplaceAll(name, `\`, "/") }

func programName(arg string) string {
	return strings.TrimSuffix(strings.ToLower(path.Base(slashed(arg))), ".exe")
}

func (c *command) next() (arg string) {
	if len(c.args) > 0 {
		arg, c.args = c.args[0], c.args[1:]
	}
	return arg
}

func (c *command) define(macros string) { c.Define = append(c.Define, strings.Fields(macros)...) }

func (c *command) readResponseFile(arg string) {
	if c.files++; c.files <= maxResponseFiles {
		if text, err := readText(within(c.dir, arg[1:])); err == nil {
			c.args = append(splitCommand(text), c.args...)
			return
		}
	}
	c.ignored = append(c.ignored, arg)
}

// operandFlags may have their operand attached or after them. Of two that begin alike, the longer is first.
var operandFlags = []string{"-I", "-isystem", "-iquote", "-idirafter", "-include-pch", "-include", "-imacros", "-D", "-U",
	"--target=", "-target", "-arch", "--sysroot=", "--sysroot", "-isysroot", "-Wp,", "-o", "-MF", "-MT", "-MQ"}

func (c *command) flagWithOperand(arg string) bool {
	i := slices.IndexFunc(operandFlags, func(flag string) bool { return strings.HasPrefix(arg, flag) })
	if i < 0 {
		return false
	}
	flag := operandFlags[i]
	operand := arg[len(flag):]
	if operand == "" {
		operand = c.next()
		arg += " " + operand
	}
	switch flag {
	case "-D":
		c.Define = append(c.Define, operand)
	case "-U":
		c.Define = append(c.Define, "-"+operand)
	case "-include", "-imacros":
		c.Force = append(c.Force, operand)
	case "-I", "-isystem", "-iquote", "-idirafter":
		c.Include = append(c.Include, within(c.dir, operand))
	case "--sysroot=", "--sysroot", "-isysroot":
		c.Include = append(c.Include, within(c.dir, operand+"/usr/include"), within(c.dir, operand+"/include"))
	case "--target=", "-target", "-arch":
		c.setTarget(arg, operand)
	case "-Wp,":
		c.args = append(strings.Split(operand, ","), c.args...)
	case "-include-pch":
		c.ignored = append(c.ignored, arg)
	}
	return true
}

// macroFlags do nothing to a declaration but define macros.
var macroFlags = map[string]string{
	"-O0": "-__OPTIMIZE__ -__OPTIMIZE_SIZE__", "-Os": "__OPTIMIZE__ __OPTIMIZE_SIZE__", "-Oz": "__OPTIMIZE__ __OPTIMIZE_SIZE__",
	"-pthread": "_REENTRANT", "-fopenmp": "_OPENMP=201511", "-ffreestanding": "__STDC_HOSTED__=0", "-municode": "UNICODE",
	"-fpic": "__PIC__ __pic__", "-fPIC": "__PIC__=2 __pic__=2", "-fsanitize=address": "__SANITIZE_ADDRESS__",
	"-funsigned-char": "__CHAR_UNSIGNED__", "-fsigned-char": "-__CHAR_UNSIGNED__", "-ansi": "-__STDC_VERSION__ __STRICT_ANSI__",
}

// unsupportedFlag matches the flags that change layouts or conventions in ways that the reader does not follow.
var unsupportedFlag = regexp.MustCompile(`^-(?:m16|mx32|malign-double|m(?:96|128)bit-long-double|mlong-double-\d+|mabi=.*|` +
	`mbig-endian|mstructure-size-boundary=.*|msseregparm|f(?:reg|pcc)-struct-return|fsso-struct=.*|frandomize-layout-seed.*|` +
	`fplugin=.*rand.*|specs=.*|-config.*)$`)

func (c *command) plainFlag(arg string) {
	name, operand, _ := strings.Cut(arg, "=")
	switch name {
	case "-m32", "-m64":
		c.setWordSize(arg)
	case "-std", "--std":
		c.setStandard(arg, operand)
	case "-fshort-enums", "-fno-short-enums":
		c.shortEnums = name == "-fshort-enums"
	case "-fshort-wchar":
		c.Define = append(c.Define, "__WCHAR_TYPE__=unsigned short", "__WCHAR_MAX__=65535", "__SIZEOF_WCHAR_T__=2")
	case "-fpack-struct":
		c.setPack(arg, operand)
	case "-mms-bitfields":
		c.bitFields = "ms_struct"
	case "-mno-ms-bitfields":
		c.bitFields = "gcc_struct"
	case "-fms-extensions", "-fplan9-extensions":
		c.embedTagged = true
	case "-mregparm":
		c.convention = "regparm" + operand
	case "-mrtd":
		c.convention = "stdcall"
	default:
		if macros, ok := macroFlags[arg]; ok {
			c.define(macros)
		} else if strings.HasPrefix(arg, "-O") {
			c.define("__OPTIMIZE__")
		} else if isDefault := arg == "-mabi=lp64" || arg == "-mabi=aapcs-linux"; !isDefault && unsupportedFlag.MatchString(arg) {
			c.ignored = append(c.ignored, arg)
		}
	}
}

func (c *command) setPack(arg, operand string) {
	if n, err := strconv.ParseUint(cmp.Or(operand, "1"), 10, 8); err == nil && n&(n-1) == 0 {
		c.pack = uint8(n)
	} else {
		c.ignored = append(c.ignored, arg)
	}
}

var standards = map[string]string{"89": "", "90": "", "99": "199901L", "9x": "199901L", "11": "201112L", "1x": "201112L",
	"17": "201710L", "18": "201710L", "2x": "202000L", "23": "202311L"}

func (c *command) setStandard(arg, name string) {
	version, ok := standards[name[max(len(name)-2, 0):]]
	switch {
	case !ok || strings.Contains(name, "++"):
		c.ignored = append(c.ignored, arg)
		return
	case version == "":
		c.define("-__STDC_VERSION__")
	default:
		c.define("__STDC_VERSION__=" + version)
	}
	if c.define("-__STRICT_ANSI__"); !strings.HasPrefix(name, "gnu") && !c.visualC {
		c.define("__STRICT_ANSI__")
	}
}

var processors = []struct {
	pattern *regexp.Regexp
	target  ctype.Target
}{
	{regexp.MustCompile(`^(?:x86_64|amd64|x64)$`), ctype.Target{Arch: "x86-64", PointerSize: 8}},
	{regexp.MustCompile(`^(?:i[3-6]86|x86)$`), ctype.Target{Arch: "x86-32", PointerSize: 4}},
	{regexp.MustCompile(`^(?:aarch64|arm64e?)$`), ctype.Target{Arch: "arm64", PointerSize: 8}},
	{regexp.MustCompile(`^(?:arm|thumb)(?:eb(?:v\w+)?|v\w+eb)$`), ctype.Target{Arch: "arm", PointerSize: 4, BigEndian: true}},
	{regexp.MustCompile(`^(?:arm|thumb)(?:v\w+|hf|el)?$`), ctype.Target{Arch: "arm", PointerSize: 4}},
	{regexp.MustCompile(`^mips(?:eb)?$`), ctype.Target{Arch: "mips", PointerSize: 4, BigEndian: true}},
	{regexp.MustCompile(`^mipsel$`), ctype.Target{Arch: "mips", PointerSize: 4}},
	{regexp.MustCompile(`^riscv32$`), ctype.Target{Arch: "riscv32", PointerSize: 4}},
	{regexp.MustCompile(`^riscv64$`), ctype.Target{Arch: "riscv64", PointerSize: 8}},
}

// setTarget reads a triple such as i686-w64-mingw32.
func (c *command) setTarget(arg, triple string) {
	cpu, rest, _ := strings.Cut(triple, "-")
	if !c.setProcessor(arg, cpu) {
		c.ignored = append(c.ignored, arg)
		return
	}
	for _, pair := range [][2]string{{"linux", "linux"}, {"mingw", "windows"}, {"windows", "windows"}, {"apple", "darwin"}} {
		if strings.Contains(rest, pair[0]) {
			c.Target.OS = pair[1]
		}
	}
	// GCC for Arm with no operating system makes an enum as small as its values allow.
	if c.Target.Arch == "arm" && strings.HasPrefix(rest, "none-eabi-gcc") {
		c.shortEnums = true
	}
}

func (c *command) setProcessor(arg, cpu string) bool {
	for _, p := range processors {
		if p.pattern.MatchString(cpu) {
			c.Target, c.TargetFlag = p.target, arg
			return true
		}
	}
	return false
}

func (c *command) setWordSize(arg string) {
	os := c.Target.OS
	if c.Target.Arch != "" && !strings.HasPrefix(c.Target.Arch, "x86") {
		c.ignored = append(c.ignored, arg)
		return
	}
	c.setProcessor(arg, map[string]string{"-m32": "x86", "-m64": "x64"}[arg])
	c.Target.OS = os
}

// useVisualC takes the processor from the compiler's folder, as in bin/Hostx64/x86/cl.exe.
func (c *command) useVisualC(compiler string) {
	c.setProcessor(compiler, strings.ToLower(path.Base(path.Dir(slashed(compiler)))))
	c.visualC, c.Target.OS, c.TargetFlag = true, "windows", programName(compiler)
}

// visualCFlag reads a flag of cl, or turns it into GCC's.
func (c *command) visualCFlag(arg string) bool {
	if arg == "" || arg[0] != '/' && arg[0] != '-' {
		return false
	}
	for _, pair := range [][2]string{{"D", "-D"}, {"U", "-U"}, {"I", "-I"}, {"external:I", "-I"}, {"imsvc", "-I"}, {"FI", "-include"}} {
		if operand, ok := strings.CutPrefix(arg[1:], pair[0]); ok {
			return c.flagWithOperand(pair[1] + operand)
		}
	}
	if operand, ok := strings.CutPrefix(arg[1:], "Zp"); ok {
		c.setPack(arg, operand)
	} else if operand, ok := strings.CutPrefix(arg[1:], "std:"); ok {
		c.setStandard(arg, operand)
	} else if convention, ok := map[string]string{"Gd": "", "Gr": "fastcall", "Gz": "stdcall", "Gv": "vectorcall"}[arg[1:]]; ok {
		c.convention = convention
	} else if macros, ok := map[string]string{"J": "_CHAR_UNSIGNED", "MD": "_DLL", "MDd": "_DLL _DEBUG", "MTd": "_DEBUG"}[arg[1:]]; ok {
		c.define(macros)
	} else {
		return arg[0] == '/' || strings.HasPrefix(arg, "-O")
	}
	return true
}
