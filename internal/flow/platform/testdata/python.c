/* The few declarations of Python.h that a module needs. */
typedef struct { long refs; void *type; } PyObject;
typedef struct { const char *name; void *function; int flags; const char *doc; } PyMethodDef;
typedef struct { PyObject head; void *init; long index; PyObject *copy; const char *name, *doc; long size; PyMethodDef *methods; void *rest[4]; } PyModuleDef;
PyObject *PyModule_Create2(PyModuleDef *, int), *PyLong_FromLong(long);
int PyType_Ready(void *);

static PyObject *answer(PyObject *self, PyObject *unused) { return PyLong_FromLong(42); }
static PyObject *last(PyObject *self, PyObject *const *args, long nargs, PyObject *kwnames) { return args[nargs - 1]; }
static PyMethodDef functions[] = { { "answer", answer, 0x4, "The answer." }, { "last", last, 0x82, 0 }, { 0 } };
static PyModuleDef module = { { 1 }, .name = "demo", .size = -1, .methods = functions };

struct counter { PyObject head; long count; int step; };
static PyObject *next(struct counter *self, PyObject *args, PyObject *kwargs) { return PyLong_FromLong(self->count += self->step); }
static PyMethodDef methods[] = { { "next", next, 0x3, 0 }, { 0 } };
static struct { long head[3]; const char *name; long slots[25]; PyMethodDef *methods; } type = { { 1 }, "Counter", { 32 }, methods };

/* A table of the module's own, whose third column is no flags. */
static int square(int n) { return n * n; }
struct { const char *name; int (*function)(int); int cost; const char *doc; } operators[] = { { "square", square, 5, 0 }, { 0 } };

PyObject *PyInit_demo(void) { return PyType_Ready(&type) < 0 ? 0 : PyModule_Create2(&module, 3); }
