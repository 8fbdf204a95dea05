package csource

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// clangBuiltin matches the functions that clang declares on some target even with -fno-builtin,
// apart from those whose prefix cname reserves. It may match more, since the header asks clang.
var clangBuiltin = regexp.MustCompile(`^(` + strings.Join(strings.Fields(`
	__arithmetic_fence __clear_cache __rdtsc __warn_memset_zero_len __xray_\w+ _mm_\w+

	_AddressOfReturnAddress _BitScan\w+ _[Ii]nterlocked\w+ _Move(From|To)Coprocessor2?
	_(Read|Write|ReadWrite)(Barrier|StatusReg) _ReturnAddress __?abnormal_termination _alloca __annotation __assume
	_bittest\w* __debugbreak __(dmb|dsb|isb) __emit __emulu? __?exception_(code|info) __fastfail __faststorefence
	__getReg __int2c __iso_volatile_\w+ __ldrexd __(lz|pop)cnt\d* __u?mulh _u?mul128 __noop __read[fg]s\w+ _l?rot[lr]\d*
	__sevl? __shift(left|right)128 __stosb __ud2 __va_start __wf[ei] _x[gs]etbv __yield`), "|") + `)$`)

// ordinary notes that the header declares a function, variable, typedef or enumerator, and returns its identifier.
func (w *writer) ordinary(id string) string {
	if strings.HasPrefix(id, "_") && clangBuiltin.MatchString(id) {
		w.builtins[id] = true
	}
	return id
}

// avoidBuiltins renames, for clang alone, what would conflict with one of its built-ins. A program
// may well have its own __clear_cache, and every other reader should see the true name.
// No other identifier starts with __RETYPER, because cname reserves two underscores and a capital.
func (w *writer) avoidBuiltins() {
	if len(w.builtins) == 0 {
		return
	}
	w.printf("\n#ifdef __clang__ /* which refuses another declaration of a built-in */\n")
	for _, id := range slices.Sorted(maps.Keys(w.builtins)) {
		w.printf("#if __has_builtin(%[1]s)\n#define %[1]s __RETYPER%[1]s\n#endif\n", id)
	}
	w.printf("#endif\n")
}
