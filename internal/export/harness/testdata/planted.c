/* A library with a planted bug, in a function that it does not export. */
#include <stdlib.h>
#include <string.h>

struct options { int flags; int mode; };
struct message { struct message *next; const struct options *options; const char *body; size_t length; };

/* Overflows only for one value of a field of a nested struct, and only with a long body. */
static __attribute__((noipa)) int store(const struct message *m) {
    int total = 0;
    for (; m; m = m->next) {
        size_t room = m->options->mode == 42 ? 16 : m->length;
        char *copy = malloc(room + 1);
        memcpy(copy, m->body, m->length);
        copy[room] = 0;
        total += (int)strlen(copy) + (m->options->flags & 1);
        free(copy);
    }
    return total;
}

/* The same walk with no bug: a harness must not make it crash. */
int checksum(const struct message *m) {
    int total = 0;
    for (; m; m = m->next) total += (memchr(m->body, m->options->mode, m->length) != NULL) + (m->options->flags & 1);
    return total;
}

int deliver(const struct message *m) { return store(m) * 3; }
