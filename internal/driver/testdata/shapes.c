// Shapes that instructions show. A test looks for each "want" in the C header.
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

// want: [12][20];
// want: pick(const double (*a1)[5],
static int grid[12][20];
int grid_get(int y, int x) { return grid[y][x] / 3; }
void grid_set(int y, int x, int v) { grid[y][x] = v; }
double pick(double (*m)[5], long row, long column) { return m[row][column] * 2; }

// want: field_0_0 : 4;
// want: field_0_4 : 3;
// want: field_0_20 : 12;
struct header { unsigned version : 4, priority : 3, urgent : 1; int delta : 12; unsigned channel : 12; int length; };
int update(struct header *h, unsigned n) {
    int old = h->version + h->length / 3;
    h->priority = n;
    h->channel = n + 1;
    return old;
}

// A loop gives the count of the table, and a call that of the name.
// want: char field_2[14];
// want: [16];
struct user { short id; char name[14]; double credit; int seen; };
static struct user users[16];
void login(int i, short id, const char *name) { users[i].id = id; strncpy(users[i].name, name, 14); }
double credit(void) {
    double sum = 0;
    for (int i = 0; i < 16; i++)
        if (users[i].seen++) sum += users[i].credit;
    return sum;
}

// want: { int field_0; int field_4; int field_8; int field_c; };
struct counts { int a, b, c, d; };
void add(struct counts *p, const struct counts *q) { p->a += q->a; p->b += q->b; p->c += q->c; p->d += q->d; }

// want: float field_10[];
struct samples { const char *source; long count; float values[]; };
float sample(const struct samples *s, long i) { return i < s->count ? s->values[i] * 2 : puts(s->source); }

// want: struct sockaddr_in *
// want: struct sockaddr_in6 *
int listen_on(int fd, struct sockaddr_in *a) { a->sin_family = AF_INET; return bind(fd, (struct sockaddr *)a, sizeof *a); }
int dial(int fd, struct sockaddr_in6 *a) { a->sin6_family = AF_INET6; return connect(fd, (struct sockaddr *)a, sizeof *a); }

// want: *as_pointer; char *as_pointer_2; double as_float;
struct value { int kind; union { long number; double real; char *text; struct pair *pair; } as; };
struct pair { struct value *head, *tail; };
void show(const struct value *v) {
    switch (v->kind) {
    case 0: printf("%ld", v->as.number); break;
    case 1: printf("%f", v->as.real * 2); break;
    case 2: puts(v->as.text); break;
    case 3: show(v->as.pair->head); show(v->as.pair->tail); putchar(')'); break;
    }
}

// want: { long field_0; int field_8; char field_c;
struct book { long year; int copies; char shelf; };
void describe(const struct book *b) { printf("%ld %d %c\n", b->year, b->copies, b->shelf); }
