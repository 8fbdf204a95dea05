/* Each function aborts if its arguments break the rules of docs/harness.md, and says so when it sees a rare case. */
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : abort())
#define NOTE(condition) do { static bool seen; if (!seen && (condition)) { seen = true; puts("reached"); } } while (0)

enum colour { RED = 3, BLUE = 700 };
struct point { short x, y; };
struct tree { struct tree *left, *right; struct point *at; };
struct vector { int32_t *items; unsigned char count, capacity; };
struct scene {
    char title[8];
    struct point *points;
    int point_count;
    struct { unsigned visible : 1, : 2, layer : 3; };
    union { const char *name; struct point *origin; };
    enum colour colour;
    bool closed;
    struct vector vectors[2];
    int (*notify)(struct scene *);
    pthread_mutex_t lock;
};
struct blob { int kind; unsigned char tail[]; };
struct unrelated { int never_used; };
struct hidden;

int buffers(unsigned char *out, const unsigned char *in, size_t size, const char *name, int mode) {
    memcpy(out, in, size);
    NOTE(size > 2 && strlen(name) > 2 && mode == 9);
    return 0;
}

int boxed_length(void *out, unsigned long *out_len, char *scratch) {
    memset(out, 1, *out_len);
    memset(scratch, 1, 4096);
    NOTE(*out_len > 2);
    return 0;
}

int words(int argc, char **argv) {
    for (int i = 0; i < argc; i++) NOTE(i > 1 && strlen(argv[i]) > 1);
    CHECK(!argv[argc]);
    return 0;
}

int height(const struct tree *t) {
    if (!t) return 0;
    int left = height(t->left), right = height(t->right), levels = 1 + (left > right ? left : right);
    CHECK(t->at && levels <= 4);
    NOTE(levels == 4);
    return levels;
}

int draw(struct scene *s, struct point by_value) {
    CHECK(strlen(s->title) < sizeof s->title && (s->colour == RED || s->colour == BLUE) && s->name);
    CHECK(!s->notify(s) && !pthread_mutex_trylock(&s->lock) && *(unsigned char *)&s->closed < 2);
    memset(s->points, 0, s->point_count * sizeof *s->points);
    memset(s->vectors[1].items, 0, s->vectors[1].capacity * sizeof(int32_t));
    CHECK(s->vectors[1].count == s->vectors[1].capacity);
    NOTE(s->point_count > 1 && s->layer == 5 && s->colour == BLUE && s->vectors[1].count && by_value.y);
    return 0;
}

int consume(FILE *f, struct blob *b, struct hidden *h) {
    NOTE(fgetc(f) > 0 && b->tail[0] && !b->tail[4095] && h);
    if (b->kind & 1) {
        fclose(f);
        free(b);
    }
    return 0;
}

int fuzz_target(const char *fuzz_data) {
    NOTE(strlen(fuzz_data) > 1);
    return 0;
}
