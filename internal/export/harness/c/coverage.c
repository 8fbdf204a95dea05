
/* ---- Coverage of a library that has no instrumentation ---- */

/* Each block gets a breakpoint, which tells libFuzzer of the first input to reach it and is then removed. */
#if defined __AFL_COMPILER || defined FUZZ_MAIN
#define FUZZ_NO_PROBES 1
#endif
#if defined __linux__ && defined __x86_64__ && !defined FUZZ_NO_PROBES
static const fuzz_size fuzz_probes[] = {@PROBES@
};
#define FUZZ_PROBES (sizeof fuzz_probes / sizeof *fuzz_probes)
static unsigned char *fuzz_base, fuzz_saved[FUZZ_PROBES], fuzz_hits[FUZZ_PROBES];
static struct { void *pc; fuzz_size flags; } fuzz_pcs[FUZZ_PROBES];

struct fuzz_action { void (*handler)(int, void *, void *); unsigned long mask[16]; int flags; void *restorer; };
int fuzz_sigaction(int, const struct fuzz_action *, void *) FUZZ_SYMBOL("sigaction");
int fuzz_mprotect(void *, fuzz_size, int) FUZZ_SYMBOL("mprotect");
void *fuzz_fopen(const char *, const char *) FUZZ_SYMBOL("fopen");
int fuzz_getc(void *) FUZZ_SYMBOL("getc");
__attribute__((weak)) void __sanitizer_cov_8bit_counters_init(void *, void *);
__attribute__((weak)) void __sanitizer_cov_pcs_init(void *, void *);

/* The handler's own branches would pass for coverage. */
#ifdef __clang__
__attribute__((no_sanitize("coverage")))
#endif
static void fuzz_trap(int signal, void *info, void *context) {
    const int rip = 21; /* in words, within ucontext_t */
    fuzz_size *pc = (fuzz_size *)context + rip, address = *pc - 1 - (fuzz_size)fuzz_base, low = 0, high = FUZZ_PROBES - 1;
    while (low < high) {
        fuzz_size middle = (low + high) / 2;
        if (fuzz_probes[middle] < address) low = middle + 1;
        else high = middle;
    }
    if (fuzz_probes[low] != address || fuzz_saved[low] == 0xcc) __builtin_abort(); /* the library's own trap */
    fuzz_base[address] = fuzz_saved[low];
    fuzz_hits[low] = 1;
    --*pc;
}

/* The addresses hold only for the very file that was analysed. This is its FNV-1a hash. */
static int fuzz_is_same_file(const char *path) {
    unsigned long long hash = 0xcbf29ce484222325ull;
    void *file = fuzz_fopen(path, "rb");
    if (!file) return 0;
    for (int byte; (byte = fuzz_getc(file)) >= 0;) hash = (hash ^ byte) * 0x100000001b3ull;
    fuzz_fclose(file);
    return hash == @HASH@;
}

int LLVMFuzzerInitialize(int *fuzz_argc, char ***fuzz_argv) {
    const int sigtrap = 5, sa_siginfo = 4, read_write_execute = 7, page = 4096;
    const struct fuzz_action action = {.handler = fuzz_trap, .flags = sa_siginfo};
    char **map = fuzz_link_map(@PATH@);
    fuzz_size start = fuzz_probes[0] / page * page, end = fuzz_probes[FUZZ_PROBES - 1] + 1;
    fuzz_base = (unsigned char *)map[0];
    if (!__sanitizer_cov_8bit_counters_init || !__sanitizer_cov_pcs_init) return 0;
    if (!fuzz_is_same_file(map[1])) {
        fuzz_dprintf(2, "harness: this is another build of the library, so only its own instrumentation gives coverage\n");
        return 0;
    }
    if (fuzz_mprotect(fuzz_base + start, end - start, read_write_execute) || fuzz_sigaction(sigtrap, &action, 0)) {
        fuzz_dprintf(2, "harness: the library's code cannot be patched, so it gives no coverage\n");
        return 0;
    }
    for (fuzz_size i = 0; i < FUZZ_PROBES; i++) {
        unsigned char *code = fuzz_pcs[i].pc = fuzz_base + fuzz_probes[i];
        fuzz_saved[i] = *code;
        *code = 0xcc; /* int3 */
    }
    __sanitizer_cov_8bit_counters_init(fuzz_hits, fuzz_hits + FUZZ_PROBES);
    __sanitizer_cov_pcs_init(fuzz_pcs, fuzz_pcs + FUZZ_PROBES);
    return 0;
}
#endif
