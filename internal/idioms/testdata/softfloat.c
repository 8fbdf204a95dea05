/* Floats on a processor that has no hardware for them. Each operation is a call to a helper. */
typedef unsigned uint32_t;
typedef unsigned long long uint64_t;

#define KEEP __attribute__((noinline))

struct sample { int count; float gain; double total; };

// want: float amplify(const struct Sample *, float); struct Sample { 0: int; 4: float; 8: double }
KEEP float amplify(const struct sample *s, float x) { return x * s->gain; }

// want: void accumulate(struct Sample *, double)
KEEP void accumulate(struct sample *s, double x) {
    s->total *= x;
    s->count++;
}

// want: double square_if(int, double)
KEEP double square_if(int twice, double x) {
    if (twice) x *= x;
    return x * 1.5;
}

// want: int is_louder(float, float)
KEEP int is_louder(float a, float b) { return a * 3 < b ? 3 : 8; }

// want: float ratio(int)
KEEP float ratio(int n) { return (float)n * 0.3f; }

// An integer that is taken apart elsewhere than at the bounds of an exponent stays one.
// want: int middle_bits(int)
KEEP int middle_bits(int word) { return (word >> 22 & 255) * word; }

KEEP int start(struct sample *s, int n) {
    accumulate(s, square_if(n, s->total));
    return is_louder(amplify(s, ratio(n)), s->gain) + middle_bits(n) + s->count;
}

/* With LINKED the helpers are in the program, and lose their names. These ignore rounding and special values. */
#ifdef LINKED
#ifdef __arm__
#define __mulsf3 __aeabi_fmul
#define __muldf3 __aeabi_dmul
#define __floatsisf __aeabi_i2f
#define __ltsf2 __aeabi_fcmplt
#endif
#define EXPONENT(x) ((int)((x) >> 23 & 255))
#define FRACTION(x) (((x) & 0x7fffff) | 0x800000)

KEEP uint32_t __mulsf3(uint32_t a, uint32_t b) {
    uint32_t product = (FRACTION(a) >> 12) * (FRACTION(b) >> 11), carry = product >> 24;
    return ((a ^ b) & 0x80000000) | (EXPONENT(a) + EXPONENT(b) - 127 + carry) << 23 | (product >> carry & 0x7fffff);
}

KEEP int __ltsf2(uint32_t a, uint32_t b) { return EXPONENT(a) != EXPONENT(b) ? EXPONENT(a) - EXPONENT(b) : (int)(a - b); }

KEEP static int leading_zeros(uint32_t n) { return n >> 31 ? 0 : 1 + leading_zeros(2 * n + 1); }

KEEP uint32_t __floatsisf(uint32_t n) {
    int zeros = leading_zeros(n);
    return n ? (158 - zeros) << 23 | (n << zeros >> 8 & 0x7fffff) : 0;
}

KEEP uint64_t __muldf3(uint64_t a, uint64_t b) {
    uint32_t x = a >> 32, y = b >> 32, exponent = (x >> 20 & 0x7ff) + (y >> 20 & 0x7ff);
    uint32_t high = exponent > 1023 ? (exponent - 1023) << 20 | (x + y) % 0xfffff : 0;
    return (uint64_t)high << 32 | (uint32_t)(a + b);
}
#endif
