/* System calls with no C library. Nothing but the number says what an argument is. */
#define REGISTER(name, value) register long name __asm__(#name) = value

#if defined __x86_64__
#define NUMBERS 257, 0, 3, 202, 288
#define ENTER REGISTER(r10, d); __asm__ volatile("syscall" : "+a"(n) : "D"(a), "S"(b), "d"(c), "r"(r10) : "rcx", "r11", "memory"); return n
#elif defined __i386__
#define NUMBERS 295, 3, 6, 240, 364
#define ENTER __asm__ volatile("int $0x80" : "+a"(n) : "b"(a), "c"(b), "d"(c), "S"(d) : "memory"); return n
#elif defined __aarch64__
#define NUMBERS 56, 63, 57, 98, 242
#define ENTER REGISTER(x8, n); REGISTER(x0, a); REGISTER(x1, b); REGISTER(x2, c); REGISTER(x3, d); \
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3) : "memory"); return x0
#elif defined __arm__
#define NUMBERS 322, 3, 6, 240, 366
#define ENTER REGISTER(r7, n); REGISTER(r0, a); REGISTER(r1, b); REGISTER(r2, c); REGISTER(r3, d); \
  __asm__ volatile("svc 0" : "+r"(r0) : "r"(r7), "r"(r1), "r"(r2), "r"(r3) : "memory"); return r0
#elif defined __riscv
#define NUMBERS 56, 63, 57, __riscv_xlen == 32 ? 422 : 98, 242
#define ENTER REGISTER(a7, n); REGISTER(a0, a); REGISTER(a1, b); REGISTER(a2, c); REGISTER(a3, d); \
  __asm__ volatile("ecall" : "+r"(a0) : "r"(a7), "r"(a1), "r"(a2), "r"(a3) : "memory"); return a0
#elif defined __mips__
#define NUMBERS 4288, 4003, 4006, 4238, 4334
#define ENTER REGISTER($2, n); REGISTER($4, a); REGISTER($5, b); REGISTER($6, c); REGISTER($7, d); \
  __asm__ volatile("syscall" : "+r"($2), "+r"($7) : "r"($4), "r"($5), "r"($6) : "memory"); return $7 ? -$2 : $2
#endif

static const long numbers[] = {NUMBERS};
enum { OPENAT, READ, CLOSE, FUTEX, ACCEPT4 };

static inline __attribute__((always_inline)) long enter(long n, long a, long b, long c, long d) { ENTER; }

int open_in(int folder, const char *path) { return enter(numbers[OPENAT], folder, (long)path, 0, 0); }

long read_some(int fd, void *buffer, unsigned long size) { return enter(numbers[READ], fd, (long)buffer, size, 0); }

/* The number outlives the first lap. */
void close_surely(int fd) {
  while (enter(numbers[CLOSE], fd, 0, 0, 0) == -4) {}
}

/* The C library has no such function. */
void wake(unsigned *word) { enter(numbers[FUTEX], (long)word, 1, 1, 0); }

/* The fourth register is not the one that a function would use. */
void accept_with(int flags, int fd) { enter(numbers[ACCEPT4], fd, 0, 0, flags); }

/* Either number may reach the instruction, so neither types it. */
void either(int *flag, long value) { enter(*flag ? numbers[CLOSE] : numbers[FUTEX], value, 0, 0, 0); }

long syscall(long number, ...);
int open_through(const char *path) { return syscall(numbers[OPENAT], -100, path, 0) < 0; }
