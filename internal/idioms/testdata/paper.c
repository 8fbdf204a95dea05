/* The idioms of section 2 of the Retypd paper. */
#include "system.h"

/* The paper's running example. */
struct node { struct node *next; int fd; };

// want: int #SuccessZ close_last(const struct Node *); struct Node { 0: struct Node *; P: int #FileDescriptor }
KEEP int close_last(struct node *n) {
    while (n->next) n = n->next;
    return close(n->fd);
}

// want: struct Node *push_file(const? struct Node *, const char *)
KEEP struct node *push_file(struct node *next, const char *path) {
    struct node *n = malloc(sizeof *n);
    n->next = next;
    n->fd = open(path, 0);
    return n;
}

/* One zero serves as a number and as a null pointer. */
// want: int weigh(int, const char *)
KEEP int weigh(int n, const char *name) { return name ? n * atoi(name) : n * 3; }

// want: int weigh_nothing(void)
KEEP int weigh_nothing(void) { return weigh(0, NULL) * 5; }

/* The null that one function returned is returned again, as another type. */
struct key { const char *text; int length; };
struct entry { double weight; int hits; };

// want: struct Key *find_key(const char *); struct Key { 0: char *; P: int }
KEEP struct key *find_key(const char *name) {
    const char *text = getenv(name);
    if (!text) return NULL;
    struct key *k = malloc(sizeof *k);
    k->text = text;
    k->length = atoi(text);
    return k;
}

// want: struct Entry *entry_for(const struct Key *); struct Entry { 0: double; 8: int }
KEEP struct entry *entry_for(const struct key *k) {
    struct entry *e = malloc(sizeof *e);
    e->weight = k->length;
    e->hits = atoi(k->text);
    return e;
}

// want: struct Entry *lookup(const char *)
KEEP struct entry *lookup(const char *name) {
    struct key *k = find_key(name);
    if (!k) return NULL;
    return entry_for(k);
}

/* Variables whose lives do not overlap share a stack slot. */
// want: int share_slot(const? char *) { int; char * }
KEEP int share_slot(const char *s) {
    int total;
    { int n; sscanf(s, "%d", &n); total = n; }
    { char *end; strtol(s, &end, 10); total += *end; }
    return total;
}

/* An allocator of the program's own. */
struct label { int width; short style; const char *text; };
struct sample { float gain; int rate; int channels; };

// want: void *xmalloc(size_t)
KEEP void *xmalloc(size_t n) {
    void *p = malloc(n);
    if (!p) exit(1);
    return p;
}

// want: struct Label *new_label(const? char *); struct Label size P+8 { 0: int; 4: short; 8: char * }
KEEP struct label *new_label(const char *text) {
    struct label *l = xmalloc(sizeof *l);
    l->width = atoi(text);
    l->style = rand();
    l->text = text;
    return l;
}

// want: struct Sample *new_sample(int); struct Sample size 12 { 0: float; 4: int; 8: int }
KEEP struct sample *new_sample(int rate) {
    struct sample *s = xmalloc(sizeof *s);
    s->gain = rate * 0.5f;
    s->rate = rate;
    s->channels = rand();
    return s;
}

/* A wrapper of memcpy copies each of those two. Only the copy links a source to its destination. */
// want: _ copy(void *, const void *, size_t)
KEEP void copy(void *to, const void *from, size_t n) { memcpy(to, from, n); }

// want: struct Label *clone_label(const struct Label *)
KEEP struct label *clone_label(const struct label *l) {
    struct label *twin = xmalloc(sizeof *twin);
    copy(twin, l, sizeof *l);
    return twin;
}

// want: struct Sample *clone_sample(const struct Sample *)
KEEP struct sample *clone_sample(const struct sample *s) {
    struct sample *twin = xmalloc(sizeof *twin);
    copy(twin, s, sizeof *s);
    return twin;
}

/* Library calls name the fields that they are given. */
#ifdef _WIN32
#define pthread_mutex_t CRITICAL_SECTION
#define pthread_mutex_lock EnterCriticalSection
#define pthread_mutex_unlock LeaveCriticalSection
#endif
struct journal { int lines; FILE *file; pthread_mutex_t lock; };

// want: int close_journal(const struct Journal *); struct Journal { P: FILE * }
KEEP int close_journal(struct journal *j) { return fclose(j->file); }

// want except windows-*: _ count_line(struct Journal *); struct Journal { 0: int; 2P: pthread_mutex_t }
// want on windows-*: _ count_line(struct Journal *); struct Journal { 0: int; 2P: struct _RTL_CRITICAL_SECTION }
KEEP void count_line(struct journal *j) {
    pthread_mutex_lock(&j->lock);
    j->lines++;
    pthread_mutex_unlock(&j->lock);
}

/* A struct on the stack is filled slot by slot. */
struct request { const char *path; int mode; int retries; };

// want: int submit(const struct Request *); struct Request { 0: char *; P: int; P+4: int }
KEEP int submit(const struct request *r) { return open(r->path, r->mode) * r->retries; }

// want: int submit_path(const? char *, int) { struct Request }
KEEP int submit_path(const char *path, int mode) {
    struct request r;
    r.path = path;
    r.mode = mode;
    r.retries = 3;
    return submit(&r) * 3;
}

/* The low bits of a pointer carry a tag. */
struct cell { int car; int cdr; short mark; };

// want: int untag(const struct Cell *); struct Cell { 4: int; 8: short }
KEEP int untag(const struct cell *tagged) {
    const struct cell *c = (const struct cell *)((uword)tagged & ~(uword)3);
    return c->cdr * c->mark;
}

/* One field holds next ^ prev. The fields beside it keep their types. */
struct ring { uword both; const char *name; int uses; };

// want: int walk_ring(const struct Ring *); struct Ring { P: char *; 2P: int }
KEEP int walk_ring(const struct ring *r) {
    int total = 0;
    for (const struct ring *previous = NULL; r;) {
        total += atoi(r->name) * r->uses;
        const struct ring *next = (const struct ring *)(r->both ^ (uword)previous);
        previous = r;
        r = next;
    }
    return total;
}

/* A float is read as an integer. */
// want: int exponent(float)
KEEP int exponent(float x) {
    union { float f; unsigned u; } bits = {x * x};
    return (bits.u >> 23) - 127;
}

/* Both views of a union are real. */
struct value { int kind; union { float real; int whole; } as; };

// want: int round_value(const struct Value *); struct Value { 0: int; 4: union { float; int } }
KEEP int round_value(const struct value *v) {
    if (v->kind == 1) return (int)(v->as.real * 2.5f);
    return v->as.whole * rand();
}

/* A getter sees one field, and takes the struct that all of its callers pass. */
struct account { int id; int balance; double rate; const char *owner; };

// want: int balance_of(const struct Account *)
KEEP int balance_of(const struct account *a) { return a->balance; }

// want: int audit(const struct Account *); struct Account { 0: int; 4: int; 16: char * }
KEEP int audit(const struct account *a) { return balance_of(a) * a->id + puts(a->owner); }

// want: double interest(const struct Account *); struct Account { 8: double }
KEEP double interest(const struct account *a) { return balance_of(a) * a->rate; }

/* The first step of a walk is unrolled. */
struct step { int cost; struct step *next; };

// want: int total_cost(const struct Step *); struct Step { 0: int; P: struct Step * }
KEEP int total_cost(const struct step *first) {
    int total = first->cost;
    for (const struct step *s = first->next; s; s = s->next) total = total * 3 + s->cost;
    return total;
}

/* Bytes that are not code are called, and run on into their neighbour. */
struct packet { short port; short flags; int length; const char *host; };

KEEP __attribute__((naked)) void junk(void) {
    __asm__(".long 0x8b17ff48, 0x0f3c9a07, 0xd1e80289, 0x66f70148, 0x5e5f0088, 0x3b9d44c7, 0x00470189, 0xb8480fd6");
}

// want: int after_junk(const struct Packet *); struct Packet { 0: short; 4: int; 8: char * }
KEEP int after_junk(const struct packet *p) { return atoi(p->host) * p->port + p->length; }

int main(int argc, char **argv) {
    const char *arg = argv[1];
    if (close_last(push_file(push_file(NULL, arg), argv[2])) < 0) return 1;
    printf("%d %d\n", weigh(argc, arg), weigh_nothing());
    printf("%d\n", lookup(arg)->hits);
    printf("%d\n", share_slot(arg));
    puts(clone_label(new_label(arg))->text);
    printf("%d\n", clone_sample(new_sample(argc))->rate);

    struct journal *j = calloc(1, sizeof *j);
    j->file = fopen(arg, "w");
    count_line(j);
    printf("%d %d\n", close_journal(j), submit_path(arg, argc));

    printf("%d\n", untag((struct cell *)((uword)calloc(1, sizeof(struct cell)) | 1)));
    printf("%d %d\n", walk_ring(calloc(1, sizeof(struct ring))), exponent(argc));
    printf("%d\n", round_value(calloc(1, sizeof(struct value))));
    struct account *a = calloc(1, sizeof *a);
    printf("%d %f\n", audit(a), interest(a));
    printf("%d\n", total_cost(calloc(1, sizeof(struct step))));
    printf("%d\n", after_junk(calloc(1, sizeof(struct packet))));
    if (argc == 99) junk();
    return 0;
}
