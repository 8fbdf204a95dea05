/* 32-bit x86: code that the paper shows and today's compilers do not emit, and conventions. */
#include "system.h"

#define NAKED KEEP __attribute__((naked))
#ifdef _WIN32
#define C_NAME(name) "_" #name
#define CLOSE "*__imp___close"
#else
#define C_NAME(name) #name
#define CLOSE "close"
#endif

struct node { struct node *next; int fd; };

/* Figure 2: the slot of the parameter is reused for the argument of a tail call. */
// want: int #SuccessZ close_last(const struct Node *); struct Node { 0: struct Node *; 4: int #FileDescriptor }
NAKED int close_last(struct node *n) {
    __asm__("push %ebp; mov %esp, %ebp; sub $8, %esp; mov 8(%ebp), %edx; jmp 2f\n"
            "1: mov %eax, %edx\n"
            "2: mov (%edx), %eax; test %eax, %eax; jnz 1b\n"
            "mov 4(%edx), %eax; mov %eax, 8(%ebp); leave; jmp " CLOSE);
}

// want: void square(int, int *)
KEEP void square(int n, int *result) { *result = n * n; }

/* push ecx only reserves a slot. */
// want: int reserve_slot(int) { int }
NAKED int reserve_slot(int n) {
    __asm__("push %ebp; mov %esp, %ebp; push %ecx; lea -4(%ebp), %eax; push %eax; push 8(%ebp)\n"
            "call " C_NAME(square) "; mov -4(%ebp), %eax; leave; ret");
}

/* One slot holds a number, and later a pointer. */
// want: int reuse_slot(int, const char *) { int; char * }
NAKED int reuse_slot(int n, const char *s) {
    __asm__("push %ebp; mov %esp, %ebp; sub $4, %esp\n"
            "imul $7, 8(%ebp), %eax; mov %eax, -4(%ebp); mov -4(%ebp), %ecx; imul %ecx, %ecx\n"
            "mov 12(%ebp), %eax; mov %eax, -4(%ebp); push -4(%ebp); push %ecx\n"
            "call " C_NAME(weigh) "; leave; ret");
}

// want: int weigh(int, const char *)
KEEP int weigh(int n, const char *name) { return name ? n * atoi(name) : n * 3; }

/* One zeroed register is pushed twice. */
// want: int weigh_nothing(void)
NAKED int weigh_nothing(void) {
    __asm__("xor %eax, %eax; push %eax; push %eax; call " C_NAME(weigh) "; add $8, %esp; ret");
}

// want: stdcall int popped(const char *, int)
KEEP __attribute__((stdcall)) int popped(const char *s, int n) { return atoi(s) * n; }

// want: fastcall int quick(const char *, int, int)
KEEP __attribute__((fastcall)) int quick(const char *s, int a, int b) { return atoi(s) * a + b; }

struct gauge { int value; short step; };

// want: thiscall int advance(struct Gauge *, int); struct Gauge { 0: int; 4: short }
KEEP __attribute__((thiscall)) int advance(struct gauge *g, int n) { return g->value += g->step * n; }

// want: int private_registers(const char *, int, int)
KEEP __attribute__((regparm(3))) int private_registers(const char *s, int a, int b) { return atoi(s) * a - b; }

int main(int argc, char **argv) {
    printf("%d %d\n", close_last(calloc(1, sizeof(struct node))), reserve_slot(argc));
    printf("%d %d %d\n", reuse_slot(argc, argv[1]), weigh(argc, argv[1]), weigh_nothing());
    printf("%d %d\n", popped(argv[1], argc), quick(argv[1], argc, rand()));
    printf("%d %d\n", advance(calloc(1, sizeof(struct gauge)), argc), private_registers(argv[1], argc, rand()));
    if (argc > 9) square(argc, malloc(sizeof(int)));
    return 0;
}
