/* What Microsoft's C runtime would link into a program. */
#include "system.h"

API int __getmainargs(int *, char ***, char ***, int, int *);
API int _crt_atexit(void (*)(void));
int main(int, char **);
int _fltused;

void start(void) {
    int argc, mode = 0;
    char **argv, **environment;
    __getmainargs(&argc, &argv, &environment, 0, &mode);
    exit(main(argc, argv));
}

int atexit(void (*f)(void)) { return _crt_atexit(f); }

#ifdef PROGRAM_threads
__attribute__((section(".tls"))) char _tls_start = 0;
__attribute__((section(".tls$ZZZ"))) char _tls_end = 0;
unsigned _tls_index;
const struct { void *start, *end, *index, *callbacks; unsigned zeros, flags; } _tls_used = {&_tls_start, &_tls_end, &_tls_index};
#ifdef __i386__
__asm__(".globl __tls_array; .set __tls_array, 0x2c");
#endif
#endif
