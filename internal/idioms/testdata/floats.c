/* Floating-point values that are easily lost. */
#include "system.h"

/* Most of these have no caller to show their results. A pointer lets one be found without an unwind table. */
#define FIND(f) DATA void *address_of_##f = f

/* A loop leaves its counter in the integer result register. */

// want: double sum_positive(const double *)
KEEP double sum_positive(const double *p) {
    double total = 0;
    for (int i = 0; i < 64; i++)
        if (p[i] > 0) total += p[i];
    return total;
}

struct row { int used; double amount; };

// want: double sum_rows(const _ *)
KEEP double sum_rows(const struct row *r) {
    double total = 0;
    for (int i = 0; i < 160; i++)
        if (r[i].used) total += r[i].amount;
    return total;
}

// want: float dot(const float *, const float *)
KEEP float dot(const float *a, const float *b) {
    float total = 0;
    for (int i = 0; i < 320; i++) total += a[i] * b[i];
    return total;
}

// want: double sum_n(const double *, int)
KEEP double sum_n(const double *p, int n) {
    double total = 0;
    for (int i = 0; i < n; i++) total += p[i];
    return total;
}

// Here the running sum is only a means, and the index is the result.
// want: word first_over(const double *)
KEEP word first_over(const double *p) {
    double total = 0;
    word i = 0;
    do total += p[i++];
    while (total < 100);
    return i;
}

FIND(sum_positive);
FIND(sum_rows);
FIND(dot);
FIND(sum_n);
FIND(first_over);

/* System V packs two floats in one register. */

struct f3 { float x, y, z; };
struct v2 { double x, y; };

// want on linux-x86-64* macos-x86-64: struct Out grow(struct In, float, float); struct In { 0: float; 4: float }; struct Out { 0: float; 4: float; 8: float }
KEEP struct f3 grow(struct f3 a, float k) { return (struct f3){a.x * k, a.y + k, a.z / k}; }

// want on linux-x86-64* macos-* linux-arm64 linux-thumb: struct Pair turn(double, double); struct Pair { 0: double; 8: double }
KEEP struct v2 turn(struct v2 a) { return (struct v2){-a.y * 2, a.x + 1}; }

/* Where long double is the x87's. */
#if (defined __x86_64__ || defined __i386__) && !defined _WIN32
struct account { long double sum; int n; };

// On x86-64 the code does not show that the one on the stack comes first.
// want on linux-x86-64* macos-x86-64: longdouble scale(int, longdouble)
// want on linux-x86-32: longdouble scale(longdouble, int)
KEEP long double scale(long double x, int k) { return x * k + 1; }

// want on linux-x86-64* macos-x86-64: void add(struct Account *, longdouble); struct Account size 32 { 0: longdouble; 16: int }
// want on linux-x86-32: void add(struct Account *, longdouble); struct Account size 16 { 0: longdouble; 12: int }
KEEP void add(struct account *a, long double x) { a->sum += scale(x, a->n++); }

// want on linux-x86-* macos-x86-64: noreturn void show(longdouble)
KEEP void show(long double v) { printf("%Lg", v / 8), exit(0); }

long double strtold(const char *, char **);

// want on linux-x86-* macos-x86-64: longdouble parse(const char *)
KEEP long double parse(const char *s) { return strtold(s, 0) * 3; }

FIND(add);
FIND(show);
FIND(parse);
#endif

int main(int argc, char **argv) {
    double x = argc;
    struct v2 r = turn((struct v2){x, x * x});
    struct f3 g = grow((struct f3){x, x + 2, 3}, x + 5);
    return r.x / r.y + g.x * g.y - g.z;
}
