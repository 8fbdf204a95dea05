
/* ---- Finding the function ---- */

void *fuzz_dlopen(const char *, int) FUZZ_SYMBOL("dlopen");
void *fuzz_dlsym(void *, const char *) FUZZ_SYMBOL("dlsym");
int fuzz_dlinfo(void *, int, void *) FUZZ_SYMBOL("dlinfo");
const char *fuzz_dlerror(void) FUZZ_SYMBOL("dlerror");
const char *fuzz_getenv(const char *) FUZZ_SYMBOL("getenv");
void fuzz_exit(int) FUZZ_SYMBOL("exit");
int fuzz_dprintf(int, const char *, ...) FUZZ_SYMBOL("dprintf");

static void *fuzz_require(void *found, const char *otherwise) {
    if (!found) {
        fuzz_dprintf(2, "harness: %s\n", otherwise ? otherwise : fuzz_dlerror());
        fuzz_exit(1);
    }
    return found;
}

static void *fuzz_library(const char *path) {
    const int lazy = 1; /* RTLD_LAZY */
    const char *override = fuzz_getenv("RETYPER_LIBRARY");
    return fuzz_require(fuzz_dlopen(override ? override : path, lazy), 0);
}

FUZZ_HELPER void *fuzz_exported(const char *path, const char *name) {
    return fuzz_require(fuzz_dlsym(fuzz_library(path), name), 0);
}

/* The loader's record of the library begins with its load address and its path. */
FUZZ_HELPER char **fuzz_link_map(const char *path) {
    const int link_map = 2; /* RTLD_DI_LINKMAP */
    char **map = 0;
    fuzz_dlinfo(fuzz_library(path), link_map, &map);
    return fuzz_require(map, 0);
}

/* An address holds for one build of the library, so the first bytes of the code are checked. */
FUZZ_HELPER void *fuzz_unexported(const char *path, fuzz_size address, int thumb, const char *code, fuzz_size size) {
    char *function = fuzz_link_map(path)[0] + address;
    int same = __builtin_memcmp(function, code, size) == 0;
    return fuzz_require(same ? function + thumb : 0, "this is not the build of the library that the harness was made from");
}
