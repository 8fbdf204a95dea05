package cname

import (
	"fmt"
	"hash/fnv"
	"regexp"
	"strconv"
	"strings"
)

// MaxLength is the length of the longest identifier. It leaves most mangled C++ names whole.
const MaxLength = 255

// suffixRoom is the part of MaxLength that is kept for a suffix that makes a name unique.
const suffixRoom = 12

// words holds the keywords of C11, C23 and the GNU and Microsoft dialects, and those macros and
// types of gcc and clang that the patterns in reserved do not cover.
var words = wordSet(`
	alignas alignof asm auto bool break case char const constexpr continue default defined do
	double else enum extern false float for goto if inline int long nullptr register restrict
	return short signed sizeof static static_assert struct switch thread_local true typedef typeof
	typeof_unqual union unsigned void volatile while
	i386 linux unix WIN32 WIN64 WINNT
	mips MIPSEB MIPSEL R3000 R4000 LANGUAGE_C _mips _MIPSEB _MIPSEL _R3000 _R4000 _LANGUAGE_C _ABIO32 _ABIN32 _ABI64 _ABIO64
	_Accum _Alignas _Alignof _Atomic _BitInt _Bool _Complex _Countof _Decimal128 _Decimal32
	_Decimal64 _ExtInt _Float128 _Float128x _Float16 _Float32 _Float32x _Float64 _Float64x _Fract
	_Generic _Imaginary _Nonnull _Noreturn _Null_unspecified _Nullable _Nullable_result _Pragma
	_Sat _Static_assert _Thread_local
	_ARM_ _FORTIFY_SOURCE _ILP32 _INTEGRAL_MAX_BITS _LP64 _STDC_PREDEF_H _WIN32 _WIN64 _X86_
	_alignof _asm _cdecl _declspec _fastcall _inline _int16 _int32 _int64 _int8 _pascal _stdcall
	_thiscall _uuidof _vectorcall
	__alignof __amd64 __arm __arm64 __asm __attribute __auto_type __autoreleasing __based __bf16
	__block __cdecl __complex __const __core2 __declspec __except __fastcall __finally __float128
	__float80 __forceinline __fp16 __i386 __i686 __ibm128 __identifier __if_exists __if_not_exists
	__imag __inline __int128 __int128_t __int16 __int32 __int64 __int8 __interface __k8 __kindof
	__leave __linux __module_private__ __nocona __nonnull __null __null_unspecified __nullable
	__objc_no __objc_yes __pascal __pentium4 __pentiumpro __pragma __ptr32 __ptr64 __real __regcall
	__restrict __seg_fs __seg_gs __signed __sptr __stdcall __strong __super __thiscall __thread
	__transaction_atomic __transaction_cancel __transaction_relaxed __try __typeof __uint128_t
	__unaligned __unix __unsafe_unretained __uptr __uuidof __vectorcall __volatile __w64 __wchar_t
	__weak __x86_64 __yonah
	__building_module __multiple_inheritance __single_inheritance __virtual_inheritance
	L__FUNCSIG__ L__FUNCTION__`)

var (
	compilerName = regexp.MustCompile(
		`^(__.*__$|__[A-Z]|__(builtin|atomic|clang|sync|c11|has|is|opencl|hip)_|_M_[A-Z]|_MSV?C_|_MIPS_|__(mips|riscv)(_|$))`)
	unknownName = regexp.MustCompile(`^unknown[0-9]+_t$`)
)

func wordSet(list string) map[string]bool {
	set := map[string]bool{}
	for _, w := range strings.Fields(list) {
		set[w] = true
	}
	return set
}

func reserved(s string) bool {
	return words[s] || s[0] == '_' && compilerName.MatchString(s) ||
		strings.HasPrefix(s, "unknown") && unknownName.MatchString(s)
}

// Identifier returns s if a C compiler accepts it as a name, and otherwise something like it
// that a compiler does accept. Different inputs may give the same result.
func Identifier(s string) string {
	id := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, s)
	if id == "" || id[0] <= '9' {
		id = "_" + id
	}
	if reserved(id) {
		if id[0] == '_' {
			id = "x" + id // no suffix leaves the compiler's own name space
		} else {
			id += "_"
		}
	}
	if len(id) > MaxLength-suffixRoom {
		h := fnv.New32a()
		_, _ = h.Write([]byte(s)) // a hash never fails
		id = fmt.Sprintf("%s_%08x", id[:MaxLength-suffixRoom-9], h.Sum32())
	}
	return id
}

// scope is one C name space. It maps each name in use to the last suffix tried on it, so that
// many duplicates cost linear time.
type scope map[string]int

// request asks for an identifier like want, or like fallback if want is empty.
type request struct {
	want, fallback string
	to             *string
	isSuggested    bool
}

// assign answers the requests with identifiers that are neither in s nor in outer. Names that
// need no change go first, so that neither a repaired name nor a suggested one displaces a real one.
func (s scope) assign(requests []request, outer scope) {
	free := func(id string) bool { return s[id] == 0 && outer[id] == 0 }
	for _, r := range requests {
		if r.want != "" && !r.isSuggested && free(r.want) && Identifier(r.want) == r.want {
			s[r.want], *r.to = 1, r.want
		}
	}
	for _, r := range requests {
		if *r.to != "" {
			continue
		}
		if r.want == "" {
			r.want = r.fallback
		}
		base := Identifier(r.want)
		id := base
		for !free(id) {
			s[base] = max(s[base], 1) + 1
			id = base + "_" + strconv.Itoa(s[base])
		}
		s[id], *r.to = 1, id
	}
}
