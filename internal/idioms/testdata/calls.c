/* Parameters, results and control flow. */
#include "system.h"

/* The integer comes first: a convention that keeps floats apart does not show the order. */
// want: double blend(int, double, float)
KEEP double blend(int n, double x, float y) { return n * x + y; }

// want: float halve(float)
KEEP float halve(float x) { return x * 0.3f; }

// want: int many(int, int, int, int, int, int, int, int, const char *, int)
KEEP int many(int a, int b, int c, int d, int e, int f, int g, int h, const char *s, int i) {
    return ((a * b + c) * d + e) * f + g * h + atoi(s) * i;
}

// want: int64 widen(int64, int)
KEEP long long widen(long long total, int n) { return total * 1000 + n; }

/* Signs show in shifts, comparisons and conversions. */
// want: unsigned int mix(unsigned int)
KEEP unsigned mix(unsigned x) { return x >> (rand() & 7); }

// want: signed int damp(signed int)
KEEP int damp(int x) { return x >> (rand() & 7); }

/* On Thumb and on Apple's arm64, a bool is returned and tested exactly as an int is. */
// want except linux-thumb macos-arm64: bool is_comment(const char *)
KEEP bool is_comment(const char *line) { return strcmp(line, "#") == 0; }

// want: size_t measure(const char *)
KEEP size_t measure(const char *s) { return strlen(s) + 1; }

// want: FILE *open_log(const char *)
KEEP FILE *open_log(const char *path) {
    FILE *f = fopen(path, "a");
    if (!f) exit(2);
    return f;
}

// want: int write_log(FILE *, const char *)
KEEP int write_log(FILE *f, const char *s) { return fputs(s, f) * 3; }

#ifndef _WIN32
// want except windows-*: int is_empty(const char *) { struct stat }
KEEP int is_empty(const char *path) {
    struct stat st;
    return stat(path, &st) ? rand() : st.st_size == 0;
}

// want except windows-*: int examine(const char *, struct stat *)
KEEP int examine(const char *path, struct stat *st) { return stat(path, st) * 3; }
#endif

/* A jump table: only its cases use the last two parameters. */
// want: int dispatch(int, int, const char *)
KEEP int dispatch(int op, int n, const char *s) {
    switch (op) {
    case 0: return rand() * 3;
    case 1: return n * rand();
    case 2: return atoi(s) + 2;
    case 3: return puts(s) * 5;
    case 4: return n * 9;
    case 5: return rand() - n;
    case 6: return rand() ^ 77;
    }
    return -1;
}

/* A tail call passes on parameters that the caller never touches. */
// want: int parse_scaled(const char *, int)
KEEP int parse_scaled(const char *s, int scale) { return atoi(s) * scale; }

// want: int parse(const char *, int)
KEEP int parse(const char *s, int scale) { return parse_scaled(s, scale); }

/* What follows a call that never returns is another function. */
// want: noreturn void die(const char *)
KEEP __attribute__((noreturn)) void die(const char *why) {
    puts(why);
    exit(3);
}

// want: int require(int)
KEEP int require(int n) {
    if (n < 0) die("negative");
    return n * 3;
}

// want: double after_require(const double *)
KEEP double after_require(const double *p) { return *p * *p; }

// want: int report(const char *, ...)
KEEP int report(const char *format, ...) {
    va_list ap;
    va_start(ap, format);
    int n = vprintf(format, ap);
    va_end(ap);
    return n;
}

// want: int sum(int, ...)
KEEP int sum(int count, ...) {
    va_list ap;
    va_start(ap, count);
    int total = 0;
    while (count-- > 0) total = total * 3 + va_arg(ap, int);
    va_end(ap);
    return total;
}

/* Only the format says what these are. */
// want: _ describe(const char *, int, double)
KEEP void describe(const char *name, int n, double x) { printf("%s: %d %f\n", name, n, x); }

// want: int triple(int)
KEEP int triple(int n) { return n * 3; }

// want: int twice(int (*)(int), int)
KEEP int twice(int (*f)(int), int n) { return f(f(n * 5)) * 7; }

/*
 * Structs by value. Many conventions pass them exactly as they would pass the fields, or a
 * pointer, so each expectation is limited to the targets where the code differs.
 */
struct box { const char *name; int width, height, depth; double mass; };
struct slice { const char *text; size_t length; };

// want: int volume_at(const struct Box *); struct Box { 0: char *; P: int; P+4: int; P+8: int }
KEEP int volume_at(const struct box *b) { return atoi(b->name) * b->width * b->height * b->depth; }

// want on linux-x86-64*: int volume(struct Box)
KEEP int volume(struct box b) { return volume_at(&b) * 3; }

/* The callee pops the hidden pointer, or it comes in a register of its own. */
// want on linux-x86-32 *-arm64: struct Box make_box(const? char *, int)
KEEP struct box make_box(const char *name, int side) {
    struct box b = {name, side, rand(), atoi(name), side * 0.5};
    return b;
}

/* The result fills two registers. */
// want on linux-x86-64* macos-* *-arm64: struct Slice make_slice(const? char *); struct Slice { 0: char *; P: word }
KEEP struct slice make_slice(const char *s) { return (struct slice){s, strlen(s)}; }

int main(int argc, char **argv) {
    const char *arg = argv[1];
    printf("%f %f\n", blend(argc, rand(), rand()), halve(argc));
    printf("%d\n", many(argc, 2, 3, 4, 5, 6, 7, rand(), arg, argc));
    printf("%lld %u %d\n", widen(widen(argc, 1), rand()), mix(rand()), damp(argc));
    if (is_comment(arg)) printf("%p\n", malloc(measure(arg)));
    printf("%d\n", write_log(open_log(arg), arg));
#ifndef _WIN32
    printf("%d %d\n", is_empty(arg), examine(arg, malloc(sizeof(struct stat))));
#endif
    printf("%d %d %d\n", dispatch(argc, rand(), arg), parse(arg, argc), require(argc));
    printf("%f\n", after_require(calloc(argc, sizeof(double))));
    printf("%d %d\n", report("%s %d\n", arg, argc), report("done\n"));
    printf("%d %d\n", sum(1, argc), sum(3, argc, 5, rand()));
    describe(getenv("NAME"), rand(), argc);
    printf("%d\n", twice(triple, argc));
    struct box b = make_box(arg, argc);
    printf("%d %d\n", volume_at(&b), volume(b));
    struct slice s = make_slice(arg);
    printf("%s %p\n", s.text, malloc(s.length));
    return 0;
}
