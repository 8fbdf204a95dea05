#include "ops.h"
/* Only the table's declaration shows what this function's other parameters are. */
__attribute__((noipa)) unsigned forward(const struct ops *table, struct file *f, double *out, unsigned n) { return table->read(f, out, n) + 1; }
void *dispatch(const struct ops *table, void *a, void *b) { return forward(table, a, b, 1) ? 0 : a; }
