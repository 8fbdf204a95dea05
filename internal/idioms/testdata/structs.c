/* Layout and identity of structs, and const. */
#include "system.h"

/* An intrusive list: the link lies 16 bytes into its container. */
struct link { struct link *next, *previous; };
struct task { double deadline; int priority; int id; struct link link; };

// want: void insert(struct Link *, struct Link *); struct Link { 0: struct Link *; P: struct Link * }
KEEP void insert(struct link *head, struct link *l) {
    l->next = head->next;
    head->next->previous = l;
    l->previous = head;
    head->next = l;
}

// want: struct Task *new_task(struct Link *, int); struct Task { 0: double; 8: int; 16: struct Link }
KEEP struct task *new_task(struct link *head, int priority) {
    struct task *t = malloc(sizeof *t);
    t->deadline = priority * 1.5;
    t->priority = priority;
    insert(head, &t->link);
    return t;
}

// want: struct Task *first_task(const struct Link *)
KEEP struct task *first_task(const struct link *head) {
    return (struct task *)((char *)head->next - offsetof(struct task, link));
}

// want: int first_priority(const struct Link *)
KEEP int first_priority(const struct link *head) {
    return ((struct task *)((char *)head->next - offsetof(struct task, link)))->priority;
}

/* Two structs begin with a third. */
struct shape { const char *name; int sides; int colour; };
struct circle { struct shape shape; float radius; };
struct text { struct shape shape; const char *font; short points; };

// want: void init_shape(struct Shape *, const? char *); struct Shape { 0: char *; P: int; P+4: int }
KEEP void init_shape(struct shape *s, const char *name) {
    s->name = name;
    s->sides = atoi(name);
    s->colour = rand() * 3;
}

// want: void init_circle(struct Circle *, float); struct Circle { 0: struct Shape; P+8: float }
KEEP void init_circle(struct circle *c, float radius) {
    init_shape(&c->shape, "circle");
    c->radius = radius * radius;
}

// want: void init_text(struct Text *); struct Text { 0: struct Shape; P+8: char *; 2P+8: short }
KEEP void init_text(struct text *t) {
    init_shape(&t->shape, "text");
    t->font = getenv("FONT");
    t->points = 12;
}

/* A struct in the middle of another. */
struct range { int low; int high; };
struct slider { const char *title; struct range range; float position; };

// want: int span(const struct Range *); struct Range { 0: int; 4: int }
KEEP int span(const struct range *r) { return r->high - r->low; }

// want: float slide(const struct Slider *); struct Slider { 0: char *; P: struct Range; P+8: float }
KEEP float slide(const struct slider *s) { return puts(s->title) * span(&s->range) * s->position; }

/* Arrays in a struct. */
struct histogram { int total; int bins[8]; short peak; char title[10]; };

// want: void tally(struct Histogram *, int); struct Histogram { 0: int; 4: int[8]; 36: short }
KEEP void tally(struct histogram *h, int n) {
    h->total++;
    h->bins[n & 7]++;
    h->peak = n;
}

// want: int show_title(const struct Histogram *); struct Histogram { 38: char[] }
KEEP int show_title(const struct histogram *h) { return puts(h->title) * h->total; }

/* A stride gives the size of a struct, whether the loop counts or moves a pointer. */
struct vertex { float x; int weight; int unused[3]; };

// want: float centre(const struct Vertex *, int); struct Vertex size 20 { 0: float; 4: int }
KEEP float centre(const struct vertex *v, int n) {
    float sum = 0;
    for (int i = 0; i < n; i++) sum += v[i].x * v[i].weight;
    return sum;
}

/* So does an allocation. */
struct session { short port; int id; char reserved[64]; };

// want: struct Session *new_session(int); struct Session size 72 { 0: short; 4: int }
KEEP struct session *new_session(int id) {
    struct session *s = malloc(sizeof *s);
    s->port = rand();
    s->id = id * 3;
    return s;
}

/* Indexing in one function and a plain load in another. */
// want: int nth(const int *, int)
KEEP int nth(const int *p, int i) { return p[i] * 3; }

// want: int head(const int *)
KEEP int head(const int *p) { return *p * 5; }

// want: int both_ends(const int *, int)
KEEP int both_ends(const int *p, int n) { return head(p) * nth(p, n - 1); }

/* Two structs of one size that never meet, each used by two functions. */
struct timer { int ticks; float period; const char *name; };
struct queue { short first, last; int dropped; FILE *log; };

// want: void tick(struct Timer *); struct Timer { 0: int; 4: float }
KEEP void tick(struct timer *t) { t->period *= ++t->ticks; }
// want: int show_timer(const struct Timer *); struct Timer { 8: char * }
KEEP int show_timer(const struct timer *t) { return puts(t->name) * t->ticks; }

// want: void drop(struct Queue *); struct Queue { 0: short; 2: short; 4: int }
KEEP void drop(struct queue *q) { q->dropped += q->last - q->first; }
// want: int show_queue(const struct Queue *); struct Queue { 8: FILE * }
KEEP int show_queue(const struct queue *q) { return fputs("dropped", q->log) * q->dropped; }

/* It is given both of those, and must take neither. */
// want: _ release(void *)
KEEP void release(void *p) {
    puts("released");
    free(p);
}

/* Writes count against const in callers, but not in callees. */
struct counter { short step; short limit; int count; int wraps; };

// want: void bump(struct Counter *); struct Counter { 0: short; 4: int }
KEEP void bump(struct counter *c) { c->count += c->step; }

// want: int bump_by_proxy(struct Counter *)
KEEP int bump_by_proxy(struct counter *c) {
    bump(c);
    return c->limit * c->wraps;
}

// want: int peek(const struct Counter *)
KEEP int peek(const struct counter *c) { return c->count * c->step; }

// want: void wrap(struct Counter *)
KEEP void wrap(struct counter *c) { c->wraps += peek(c); }

/* A callback in a field. */
struct button { int (*on_press)(struct button *, int); int presses; };

// want: int count_press(struct Button *, int)
KEEP int count_press(struct button *b, int times) { return b->presses += times; }

// want: int press(struct Button *); struct Button { 0: int (*)(struct Button *, int); P: int }
KEEP int press(struct button *b) { return b->on_press(b, rand()) * b->presses; }

// want: struct Button *new_button(void)
KEEP struct button *new_button(void) {
    struct button *b = malloc(sizeof *b);
    b->on_press = count_press;
    b->presses = rand();
    return b;
}

#define NEW(tag) ((struct tag *)calloc(1, sizeof(struct tag)))

int main(int argc, char **argv) {
    struct link *tasks = NEW(link);
    tasks->next = tasks;
    printf("%d\n", new_task(tasks, argc)->priority);
    printf("%f %d\n", first_task(tasks)->deadline, first_priority(tasks));
    init_circle(NEW(circle), argc);
    init_text(NEW(text));
    printf("%f\n", slide(NEW(slider)));
    struct histogram *h = NEW(histogram);
    tally(h, argc);
    printf("%d %f\n", show_title(h), centre(calloc(argc, sizeof(struct vertex)), argc));
    printf("%d %d\n", new_session(argc)->id, both_ends(calloc(argc, sizeof(int)), argc));

    struct timer *t = NEW(timer);
    struct queue *q = NEW(queue);
    tick(t);
    drop(q);
    printf("%d %d\n", show_timer(t), show_queue(q));
    release(t);
    release(q);

    struct counter *c = NEW(counter);
    wrap(c);
    printf("%d %d\n", bump_by_proxy(c), press(new_button()));
    return 0;
}
