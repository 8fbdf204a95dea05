/* A bug behind 32 bits of input, which a fuzzer finds only with coverage. */
#include <stdlib.h>

int maze(const volatile unsigned char *p, size_t n) {
    if (n < 8 || p[0] >> 4 != 3) return 0;
    if (p[1] >> 4 != 9) return 1;
    if (p[2] >> 4 != 4) return 2;
    if (p[3] >> 4 != 1) return 3;
    if (p[4] >> 4 != 5) return 4;
    if (p[5] >> 4 != 11) return 5;
    if (p[6] >> 4 != 2) return 6;
    if (p[7] >> 4 != 6) return 7;
    abort();
}
