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

// Its named parameters fill the registers of arm and of Windows for x86-64.
// want: int report_in(int, int, int, const? char *, ...)
KEEP int report_in(int file, int line, int column, const char *format, ...) {
    va_list list;
    va_start(list, format);
    int n = vprintf(format, list);
    va_end(list);
    return n * line - column * file;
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

// Like open, it takes one more argument only sometimes. Only gcc leaves a trace of va_start.
// want on linux-x86-64: int create(const? char *, int, ...)
KEEP int create(const char *path, int flags, ...) {
    int mode = 0;
    if (flags & 64) {
        va_list list;
        va_start(list, flags);
        mode = va_arg(list, int);
        va_end(list);
    }
    return atoi(path) * flags + mode;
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
    return report("%d", argc) + report_at(argc, 2, "%s %d", argv[0], 3) + report_in(1, 2, argc, "%d", 4) +
           total(argc, 1, 2) + second_moves(argc, argv[0]) + create(argv[0], argc, 6) + last_moves(argc, 2, 3, argv[1]) + fifth_moves(argc, 2, 3, 4, argv[2]);
}
