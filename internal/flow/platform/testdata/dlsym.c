void *dlopen(const char *, int), *dlsym(void *, const char *);
_Noreturn void abort(void);

static void *library;
static int (*inflate_init)(void *, const char *, int), (*inflate_end)(void *), (*plugin_open)(double);

__attribute__((noinline)) static void *need(const char *name) {
    void *function = dlsym(library, name);
    if (!function) abort();
    return function;
}

void load(void) {
    library = dlopen("libz.so.1", 2);
    inflate_init = need("inflateInit_");
    inflate_end = need("inflateEnd");
    plugin_open = need("open");
}

int finish(void *stream) { return inflate_end(stream) + 1; }
int restart(void *stream) { return inflate_init(stream, "1.2", 112) + 1; }
int start(void) { return plugin_open(0.5) + 1; }

/* A wrapper, as for LD_PRELOAD. */
int unlink(const char *path) {
    int (*real)(const char *) = dlsym((void *)-1, "unlink");
    return real(path) + 1;
}

/* The pointer lies where only types can follow it. */
struct api { int version; void *(*open_file)(const char *, const char *); };
void fill(struct api *api) { api->version = 1, api->open_file = need("gzopen"); }
