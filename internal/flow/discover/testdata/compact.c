/* One function in microMIPS, between two that are not. */
__attribute__((noinline)) int first(int *p) { return *p; }
__attribute__((noinline, micromips)) int compact(int *p, int n) { return n ? p[1] * first(p) : p[2] + p[3]; }
__attribute__((noinline)) int last(int *p) { return first(p + 1) + 1; }
void *const table[] = {first, compact, last};
