#include <stddef.h>

struct suite;
typedef struct parser *Parser;
Parser ParserCreateWith(const struct suite *memory);
Parser ParserCreate(const char *encoding);
Parser ParserCreateChild(Parser parent);
void ParserFreeBuffers(Parser p);
void ParserFree(Parser p);
int Parse(Parser p, const char *s, int len);
int ParseAndDrop(Parser p, int drop);

typedef void *ring;
int ring_create(size_t capacity, ring *out);
void ring_destroy(ring r);
int ring_slot(ring r, unsigned key);

struct hash_ctx { int (*mix)(int); int magic; };
int other_init(struct hash_ctx *c);
int hash_init(struct hash_ctx *c);
int hash_update(struct hash_ctx *c, int byte);

typedef struct reader reader;
reader *reader_new(const unsigned char *data, size_t size);
void reader_free(reader *r);
int reader_next(reader *r);

typedef struct file file;
file *fileopen(const char *path, size_t length);
int file_read(file *f);

typedef struct ctx ctx;
int read_memory(ctx *c, const void *memory, size_t size);

int mac(const unsigned char key[32], int n);
int digest(unsigned char out[20], const unsigned char *in, size_t size);
int hex(char *out, const unsigned char *in, size_t size);
