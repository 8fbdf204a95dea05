/* Variadic functions, and functions that look like them because they take a parameter's address. */
#include "system.h"

// want: int report(const? char *, ...)
KEEP int report(const char *format, ...) {
    va_list list;
    va_start(list, format);
    int n = vprintf(format, list);
    va_end(list);
    return n + 1;
}

// On Windows for x86-64 it spills only one register.
// want: int report_at(int, int, const? char *, ...)
KEEP int report_at(int line, int column, const char *format, ...) {
    va_list list;
    va_start(list, format);
    int n = vprintf(format, list);
    va_end(list);
    return n * line - column / 3;
}

// want: int total(int, ...)
KEEP int total(int count, ...) {
    va_list list;
    va_start(list, count);
    int sum = 0;
#pragma GCC unroll 1
    while (count-- > 0) sum = sum * 31 + va_arg(list, int);
    va_end(list);
    return sum;
}

KEEP int advance(char **text) {
    int n = rand();
    return (*text += n)[-1];
}

// want: int second_moves(int, const? char *)
KEEP int second_moves(int n, char *text) { return advance(&text) * n + atoi(text); }

// want: int last_moves(int, int, int, const? char *)
KEEP int last_moves(int a, int b, int c, char *text) { return advance(&text) * a + atoi(text) * b - c; }

// want: int fifth_moves(int, int, int, int, const? char *)
KEEP int fifth_moves(int a, int b, int c, int d, char *text) { return advance(&text) * a + atoi(text) * b - c * d; }

int main(int argc, char **argv) {
    return report("%d", argc) + report_at(argc, 2, "%s %d", argv[0], 3) + total(argc, 1, 2) + second_moves(argc, argv[0]) +
           last_moves(argc, 2, 3, argv[1]) + fifth_moves(argc, 2, 3, 4, argv[2]);
}
