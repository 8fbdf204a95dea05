
/* ---- Values from the fuzzer's bytes ---- */

#ifndef FUZZ_DEPTH
#define FUZZ_DEPTH 4 /* lists, trees and arrays of records end this many pointers from an argument */
#endif
#ifndef FUZZ_MAX_DEPTH
#define FUZZ_MAX_DEPTH (FUZZ_DEPTH + 8) /* and all other nesting ends here */
#endif
#ifndef FUZZ_BYTES
#define FUZZ_BYTES 4096 /* the longest string or buffer, and the room given when the extent is unknown */
#endif
#ifndef FUZZ_SLACK
#define FUZZ_SLACK FUZZ_BYTES /* zeros after a block whose size is a guess; 0 trusts the guesses */
#endif
#ifndef FUZZ_ITEMS
#define FUZZ_ITEMS 16 /* the longest array of records or pointers */
#endif
#ifndef FUZZ_BLOCKS
#define FUZZ_BLOCKS 4096 /* after this many allocations, nesting stops */
#endif

/* System headers would clash with the types above, so the C library goes by other names. */
#define FUZZ_QUOTE(text) #text
#define FUZZ_LABEL(prefix, name) __asm__(FUZZ_QUOTE(prefix) name)
#define FUZZ_SYMBOL(name) FUZZ_LABEL(__USER_LABEL_PREFIX__, name)
#define FUZZ_MIN(a, b) ((a) < (b) ? (a) : (b))
#define FUZZ_HELPER static __attribute__((unused))
typedef __SIZE_TYPE__ fuzz_size;
void *fuzz_tmpfile(void) FUZZ_SYMBOL("tmpfile");
fuzz_size fuzz_fwrite(const void *, fuzz_size, fuzz_size, void *) FUZZ_SYMBOL("fwrite");
void fuzz_rewind(void *) FUZZ_SYMBOL("rewind");
int fuzz_fileno(void *) FUZZ_SYMBOL("fileno");
int fuzz_fclose(void *) FUZZ_SYMBOL("fclose");
int fuzz_puts(const char *) FUZZ_SYMBOL("puts");

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define FUZZ_ASAN
#endif
#endif
#if defined FUZZ_ASAN || defined __SANITIZE_ADDRESS__
/* The function may free what it is given, and what it returns is never freed. */
int __sanitizer_get_ownership(const volatile void *);
int __asan_address_is_poisoned(const volatile void *);
#define FUZZ_IS_LIVE(p) __sanitizer_get_ownership(p)
#define FUZZ_IS_FREED(p) __asan_address_is_poisoned(p) /* for the library's objects, which need not start a block */
const char *__asan_default_options(void) { return "detect_leaks=0:allocator_may_return_null=1"; }
#else
#define FUZZ_IS_LIVE(p) 1
#define FUZZ_IS_FREED(p) 0
#endif

/* Bytes come from the front of the input and numbers from the back, so a long buffer starves no number. */
static const unsigned char *fuzz_front, *fuzz_back;
static fuzz_size fuzz_front_left, fuzz_back_left, fuzz_blocks;
static struct fuzz_owned { struct fuzz_owned *next; void *thing; int is_stream; } *fuzz_all_owned;

static void fuzz_start(const unsigned char *data, fuzz_size size) {
    fuzz_front = fuzz_back = data;
    fuzz_front_left = fuzz_back_left = size;
}

static void *fuzz_own(void *thing, int is_stream) {
    struct fuzz_owned *owned = __builtin_malloc(sizeof *owned);
    if (!thing || !owned) __builtin_abort();
    *owned = (struct fuzz_owned){fuzz_all_owned, thing, is_stream};
    fuzz_all_owned = owned;
    fuzz_blocks++;
    return thing;
}

static void fuzz_release(void) {
    for (struct fuzz_owned *owned; (owned = fuzz_all_owned); __builtin_free(owned)) {
        fuzz_all_owned = owned->next;
#ifndef __linux__ /* where a stream may lie outside the heap */
        if (owned->is_stream) {
            fuzz_fclose(owned->thing);
            continue;
        }
#endif
        if (!FUZZ_IS_LIVE(owned->thing)) continue;
        if (owned->is_stream) fuzz_fclose(owned->thing);
        else __builtin_free(owned->thing);
    }
    fuzz_blocks = 0;
}

FUZZ_HELPER void *fuzz_zeros(fuzz_size size) { return fuzz_own(__builtin_calloc(1, size ? size : 1), 0); }

/* What the input is too short to cover stays zero. */
FUZZ_HELPER void *fuzz_read(void *to, fuzz_size size) {
    if (size > fuzz_front_left) size = fuzz_front_left;
    if (size) {
        __builtin_memcpy(to, fuzz_front, size);
        fuzz_front += size;
        fuzz_front_left -= size;
    }
    return to;
}

FUZZ_HELPER unsigned long long fuzz_read_back(fuzz_size size) {
    unsigned long long n = 0;
    if (size > fuzz_back_left) size = fuzz_back_left;
    if (size) __builtin_memcpy(&n, fuzz_back + (fuzz_back_left -= size), size);
    return n;
}

/* Half of all numbers are small, so that kinds and modes are hit even without coverage. */
FUZZ_HELPER unsigned long long fuzz_number(fuzz_size size) {
    unsigned long long n = fuzz_read_back(1);
    return n < 128 || size == 1 ? n : fuzz_read_back(size);
}

FUZZ_HELPER fuzz_size fuzz_count(fuzz_size most) { return fuzz_number(2) % (most + 1); }
FUZZ_HELPER void *fuzz_buffer(fuzz_size size, fuzz_size slack) { return fuzz_read(fuzz_zeros(size + slack), size); }

FUZZ_HELPER void *fuzz_string(fuzz_size length, fuzz_size width, fuzz_size slack) {
    return fuzz_read(fuzz_zeros((length + 1) * width + slack), length * width);
}

/* A block of unknown extent: size bytes left for the caller to fill, then room to spare. */
FUZZ_HELPER void *fuzz_open_ended(fuzz_size size) {
    char *block = fuzz_zeros(size + FUZZ_BYTES);
    fuzz_read(block + size, fuzz_count(FUZZ_BYTES - 1));
    return block;
}

FUZZ_HELPER void *fuzz_pointer_to(unsigned long long n, fuzz_size size, fuzz_size slack) {
    return __builtin_memcpy(fuzz_zeros(size + slack), &n, size);
}

/* Says once that a constructor failed: if it always does, the function is never called. */
FUZZ_HELPER void *fuzz_expect(void *made, const char *complaint) {
    static int complained;
    if (!made && !complained) {
        complained = 1;
        fuzz_puts(complaint);
    }
    return made;
}

FUZZ_HELPER void *fuzz_stream(void) {
    void *stream = fuzz_own(fuzz_tmpfile(), 1);
    fuzz_size size = fuzz_count(FUZZ_BYTES);
    fuzz_fwrite(fuzz_buffer(size, 0), 1, size, stream);
    fuzz_rewind(stream);
    return stream;
}

FUZZ_HELPER int fuzz_descriptor(void) { return fuzz_fileno(fuzz_stream()); }
FUZZ_HELPER fuzz_size fuzz_ignore(void) { return 0; }
FUZZ_HELPER void *fuzz_callback(void) { return (void *)fuzz_ignore; }
FUZZ_HELPER int fuzz_may_nest(int depth) { return depth < FUZZ_MAX_DEPTH && fuzz_blocks < FUZZ_BLOCKS; }

/* Growth stops early, which leaves room for what the last elements point to. */
FUZZ_HELPER int fuzz_may_grow(int depth) { return depth < FUZZ_DEPTH && fuzz_blocks < FUZZ_BLOCKS / 2; }
FUZZ_HELPER int fuzz_goes_on(int depth) { return fuzz_may_grow(depth) && fuzz_number(1) & 1; }

/* A recovered struct is often packed only because its end was never seen. */
#pragma GCC diagnostic ignored "-Waddress-of-packed-member"

/* Stores a pointer of any type. */
#define FUZZ_SET(place, value) __builtin_memcpy(&(place), &(void *){value}, sizeof(void *))
