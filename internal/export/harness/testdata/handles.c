/* Each function aborts or overflows if a harness makes its arguments badly, and says so when it sees a rare case. */
#include "handles.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : abort())
#define NOTE(condition) do { static int seen; if (!seen && (condition)) { seen = 1; puts("reached"); } } while (0)

struct parser { struct parser *self; };
static int parsers;

Parser ParserCreateWith(const struct suite *memory) { abort(); }
Parser ParserCreateChild(Parser parent) { abort(); }
void ParserFreeBuffers(Parser p) { abort(); }

Parser ParserCreate(const char *encoding) {
    CHECK(!encoding && parsers++ == 0);
    Parser p = malloc(sizeof *p);
    return p->self = p;
}

void ParserFree(Parser p) {
    NOTE(p->self == p);
    parsers--;
    free(p);
}

int Parse(Parser p, const char *s, int len) {
    CHECK(p->self == p && !s[len]);
    return 0;
}

int ParseAndDrop(Parser p, int drop) {
    if (drop & 1) ParserFree(p);
    return 0;
}

int ring_create(size_t capacity, ring *out) {
    *out = memcpy(malloc(sizeof capacity), &capacity, sizeof capacity);
    return 0;
}

void ring_destroy(ring r) {
    NOTE(1);
    free(r);
}

int ring_slot(ring r, unsigned key) { return key % *(size_t *)r; }

int other_init(struct hash_ctx *c) { abort(); }
int hash_init(struct hash_ctx *c) { return c->magic = 77; }

int hash_update(struct hash_ctx *c, int byte) {
    CHECK(c->magic == 77);
    NOTE(byte == 5);
    return 0;
}

struct reader { const unsigned char *data; size_t size; };

reader *reader_new(const unsigned char *data, size_t size) {
    return size ? memcpy(malloc(sizeof(reader)), &(reader){data, size}, sizeof(reader)) : NULL;
}

void reader_free(reader *r) { free(r); }

int reader_next(reader *r) {
    NOTE(r->data[r->size - 1] > 1);
    return 0;
}

int mac(const unsigned char key[32], int n) {
    NOTE(key[31] * n > 9);
    return key[31] * n;
}

int digest(unsigned char out[20], const unsigned char *in, size_t size) {
    memset(out, 1, 20);
    NOTE(size > 20 && in[size - 1]);
    return 0;
}

int hex(char *out, const unsigned char *in, size_t size) {
    memset(out, '0', 2 * size + 1);
    NOTE(size > 2 && in[size - 1]);
    return 0;
}

/* Called with the types that inference gives uncompress: _Bool *, unsigned long *, const _Bool *, unsigned long. */
int unpack(unsigned char *out, unsigned long *out_size, const unsigned char *in, unsigned long size) {
    memset(out, 1, *out_size);
    NOTE(size > 2 && in[size - 1] > 1 && *out_size > 2);
    return 0;
}

/* Called with no names, so that rounds is taken for the length of key. */
int stretch(const unsigned char *key, int rounds) {
    NOTE(key[31]);
    return 0;
}
