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
