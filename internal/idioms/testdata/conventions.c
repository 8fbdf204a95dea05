/* One x86-64 program with both systems' conventions, as UEFI built by gcc has. */
#include "system.h"

#define MICROSOFT __attribute__((ms_abi))
#define SYSTEM_V __attribute__((sysv_abi))

struct service { int calls; int (MICROSOFT *output)(struct service *, const char *, int); };

// want: int measure(const char *, int)
// want on windows-*: sysv_abi int measure(const char *, int)
KEEP SYSTEM_V int measure(const char *text, int extra) { return (int)strlen(text) + extra / 3; }

// It must save rdi and rsi to call System V code.
// want: int output(struct Service *, const char *, int)
// want on linux-*: ms_abi int output(struct Service *, const char *, int)
KEEP MICROSOFT int output(struct service *s, const char *text, int extra) { return s->calls += measure(text, extra); }

// It touches neither, so only its caller shows the convention.
// want: int weigh(int, int, int, int, int)
// want on linux-*: ms_abi int weigh(int, int, int, int, int)
KEEP MICROSOFT int weigh(int a, int b, int c, int d, int e) { return a * b + c * d - e; }

// An indirect call shows its convention by the registers that it sets.
// want: int greet(struct Service *); struct Service { 8: int (*)(struct Service *, char *, int) }
KEEP SYSTEM_V int greet(struct service *s) {
    int n = rand();
    return s->output(s, "hello", n) + 1;
}

int main(int argc, char **argv) {
    struct service *s = calloc(1, sizeof *s);
    s->output = output;
    int n = output(s, argv[0], argc) + greet(s);
    return weigh(n, rand(), argc, 7, n / 5) + 1;
}
