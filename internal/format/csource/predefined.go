package csource

import (
	"fmt"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

// Macros are written NAME or NAME=VALUE. The reader presents itself as GCC 12 in its C17 mode.
const commonMacros = `__STDC__ __STDC_HOSTED__ __STDC_VERSION__=201710L __GNUC__=12 __GNUC_MINOR__=2
	__GNUC_PATCHLEVEL__=0 __GNUC_STDC_INLINE__ __NO_INLINE__ __CHAR_BIT__=8 __FLT_EVAL_METHOD__=0
	__ORDER_LITTLE_ENDIAN__=1234 __ORDER_BIG_ENDIAN__=4321 __ORDER_PDP_ENDIAN__=3412 __BYTE_ORDER__=1234
	__FLOAT_WORD_ORDER__=1234 __FLT_MANT_DIG__=24 __DBL_MANT_DIG__=53 __USER_LABEL_PREFIX__= __extension__=
	__const=const __const__=const __volatile=volatile __volatile__=volatile __restrict=restrict
	__restrict__=restrict __signed=signed __signed__=signed __inline=inline __inline__=inline
	__complex__=_Complex __attribute=__attribute__ __asm=__asm__ __typeof=__typeof__ __alignof=__alignof__
	__thread=_Thread_local __float128=_Float128 __fp16=_Float16 __int128_t=__int128
	_Nullable= _Nonnull= _Null_unspecified= __cdecl=__attribute__((__cdecl__))
	__stdcall=__attribute__((__stdcall__)) __fastcall=__attribute__((__fastcall__))
	__thiscall=__attribute__((__thiscall__))`

const (
	armMacros  = "__arm__ __ARM_EABI__ __ARM_PCS_VFP __VFP_FP__ __ARM_ARCH=7 __ARM_ARCH_7A__ __LDBL_MANT_DIG__=53 "
	mipsMacros = `__mips__ _mips __mips=32 __mips_isa_rev=2 __mips_hard_float __mips_fpr=32 _ABIO32=1 _MIPS_SIM=_ABIO32
		_MIPS_ISA=_MIPS_ISA_MIPS32 _MIPS_SZINT=32 _MIPS_SZLONG=32 _MIPS_SZPTR=32 _MIPS_FPSET=16 __LDBL_MANT_DIG__=53 `
	riscvMacros = `__riscv __riscv_flen=64 __riscv_float_abi_double __riscv_atomic __riscv_mul __riscv_div
		__riscv_compressed __LDBL_MANT_DIG__=113 `
	bigEndianMacros = " __BIG_ENDIAN__ __BYTE_ORDER__=4321 __FLOAT_WORD_ORDER__=4321"
)

// targetMacros is by processor, by system, and by both.
var targetMacros = map[string]string{
	"x86-64":  "__x86_64__ __x86_64 __amd64__ __amd64 __SSE__ __SSE2__ __LDBL_MANT_DIG__=64",
	"x86-32":  "__i386__ __i386 __i686__ __FLT_EVAL_METHOD__=2 __LDBL_MANT_DIG__=64",
	"arm64":   "__aarch64__ __AARCH64EL__ __ARM_ARCH=8 __ARM_64BIT_STATE __LDBL_MANT_DIG__=113",
	"arm":     armMacros + "__ARMEL__",
	"armeb":   armMacros + "__ARMEB__" + bigEndianMacros,
	"mips":    mipsMacros + "__MIPSEB__ __MIPSEB _MIPSEB" + bigEndianMacros,
	"mipsel":  mipsMacros + "__MIPSEL__ __MIPSEL _MIPSEL",
	"riscv32": riscvMacros + "__riscv_xlen=32",
	"riscv64": riscvMacros + "__riscv_xlen=64",
	"linux":   "__linux__ __linux __gnu_linux__ __unix__ __unix __ELF__",
	"windows": `_WIN32 WIN32 WINNT __WIN32__ __WINNT__ __MINGW32__ __MSVCRT__ _INTEGRAL_MAX_BITS=64 _cdecl=__cdecl
		_stdcall=__stdcall __declspec=__declspec __int8=char __int16=short __int32=int __forceinline=inline __unaligned= __ptr64=`,
	"darwin": `__APPLE__ __MACH__ __APPLE_CC__=6000 __LITTLE_ENDIAN__ __ENVIRONMENT_OS_VERSION_MIN_REQUIRED__=130000
		__ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__=130000`,
	"x86-64 windows": "_WIN64 WIN64 __MINGW64__ __SEH__",
	"arm64 windows":  "_WIN64 WIN64 __MINGW64__ __SEH__ __LDBL_MANT_DIG__=53",
	"x86-32 windows": "_X86_",
	"arm64 darwin":   "__arm64__ __arm64 __LDBL_MANT_DIG__=53",
}

// predefine returns the directives that define a compiler's own macros.
func predefine(a *abi.ABI) string {
	var b strings.Builder
	define := func(name string, value any) { fmt.Fprintf(&b, "#define %s %v\n", name, value) }
	t := a.Target
	for _, list := range []string{commonMacros, targetMacros[t.Processor()], targetMacros[t.OS], targetMacros[t.Arch+" "+t.OS]} {
		for _, m := range strings.Fields(list) {
			b.WriteString(defineDirective(m))
		}
	}
	word := int64(t.PointerSize)
	signed := func(size int64) *ctype.Type { return a.Integer(size, ctype.Signed) }
	unsigned := func(size int64) *ctype.Type { return a.Integer(size, ctype.Unsigned) }
	integers := map[string]*ctype.Type{
		"SCHAR": signed(1), "SHRT": signed(2), "SHORT": signed(2), "INT": signed(4), "LONG": a.Primitive("long"),
		"LONG_LONG": a.Primitive("long long"), "SIZE": unsigned(word), "PTRDIFF": signed(word),
		"INTPTR": signed(word), "UINTPTR": unsigned(word), "INTMAX": signed(8), "UINTMAX": unsigned(8),
		"WCHAR": a.WideChar(), "WINT": unsigned(a.WideChar().Size), "CHAR16": unsigned(2), "CHAR32": unsigned(4),
	}
	for size := int64(1); size <= 8; size *= 2 {
		integers[fmt.Sprint("INT", 8*size)], integers[fmt.Sprint("UINT", 8*size)] = signed(size), unsigned(size)
	}
	for name, integer := range integers {
		most, suffix := ^uint64(0)>>(64-8*integer.Size), strings.Repeat("L", strings.Count(integer.Spelling, "long"))
		if integer.Sign == ctype.Signed {
			most >>= 1
		} else if integer.Size >= 4 {
			suffix += "U"
		}
		define("__"+name+"_TYPE__", integer.Spelling)
		define("__"+name+"_MAX__", fmt.Sprint(most, suffix))
		define("__SIZEOF_"+name+"__", integer.Size)
		define("__SIZEOF_"+name+"_T__", integer.Size)
	}
	define("__SIZEOF_POINTER__", word)
	define("__SIZEOF_FLOAT__", 4)
	define("__SIZEOF_DOUBLE__", 8)
	define("__SIZEOF_LONG_DOUBLE__", a.Primitive("long double").Size)
	define("__BIGGEST_ALIGNMENT__", biggestAlignment(t))
	define("__uint128_t", "unsigned __int128")
	if word == 8 {
		define("__SIZEOF_INT128__", 16)
	}
	if a.Primitive("long").Size == 8 {
		define("__LP64__", 1)
		define("_LP64", 1)
	}
	if a.UnsignedChar() {
		define("__CHAR_UNSIGNED__", 1)
	}
	if t.OS == "windows" {
		define("__int64", "long long")
	}
	return b.String()
}

func defineDirective(definition string) string {
	name, value, ok := strings.Cut(strings.ReplaceAll(definition, "\n", " "), "=")
	if !ok {
		value = "1"
	}
	return "#define " + name + " " + value + "\n"
}

func biggestAlignment(t ctype.Target) int64 {
	if t.Arch == "arm" || t.Arch == "mips" {
		return 8
	}
	return 16
}

// vaList returns the type behind va_list.
func vaList(a *abi.ABI) *ctype.Type {
	record := func(tag string, t *ctype.Type, names string, u *ctype.Type, moreNames string) *ctype.Type {
		var members []abi.Member
		for _, name := range strings.Fields(names) {
			members = append(members, abi.Member{Field: ctype.Field{Name: name, Type: t}})
		}
		for _, name := range strings.Fields(moreNames) {
			members = append(members, abi.Member{Field: ctype.Field{Name: name, Type: u}})
		}
		r := &ctype.Type{Kind: ctype.Struct, Name: tag}
		a.Layout(r, members, abi.Rules{})
		return r
	}
	pointer := a.Pointer(a.Primitive("void"), 0)
	switch t := a.Target; {
	case t.Arch == "x86-64" && t.OS != "windows":
		tag := record("__va_list_tag", a.Primitive("unsigned int"), "gp_offset fp_offset", pointer, "overflow_arg_area reg_save_area")
		return &ctype.Type{Kind: ctype.Array, Elem: tag, Count: 1, Size: tag.Size}
	case t.Arch == "x86-32" || t.OS == "windows" || t.OS == "darwin":
		return a.Pointer(a.Primitive("char"), 0)
	case t.Arch == "arm64":
		return record("__va_list", pointer, "__stack __gr_top __vr_top", a.Primitive("int"), "__gr_offs __vr_offs")
	case t.Arch == "arm":
		return record("__va_list", pointer, "__ap", nil, "")
	}
	return pointer
}
