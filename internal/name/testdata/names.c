/* One example of each kind of evidence for a name. It needs no headers, so that it builds for every target. */
typedef __SIZE_TYPE__ size_t;
#define KEEP __attribute__((noinline))
#define HIDDEN __attribute__((noinline, visibility("hidden")))

_Noreturn void __assert_fail(const char *, const char *, unsigned, const char *);
#define assert(e) ((e) ? (void)0 : __assert_fail(#e, "conn.c", __LINE__, __func__))
int printf(const char *, ...), puts(const char *), open(const char *, int, ...), close(int), rand(void);
void *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
void *arena_alloc(size_t, const char *);
int config_int(const char *);
void trace(const char *, ...);

/* The program's own assertion function. */
HIDDEN void complain(const char *where, const char *what) { printf("%s: %s\n", where, what); }
#define require(e) do { if (!(e)) { complain(__func__, #e); return -1; } } while (0)

enum state { STATE_IDLE, STATE_CONNECTING, STATE_READY, STATE_CLOSING, STATE_CLOSED, STATE_FAILED };

struct conn {
    int retries, timeout, port, limit, sock;
    enum state state;
    unsigned options;
    int backlog, linger, window;
};

struct conn *conn_new(void) { return calloc(1, sizeof(struct conn)); }
KEEP void conn_set_timeout(struct conn *c, int seconds) { c->timeout = seconds; }
KEEP int conn_get_limit(const struct conn *c) { return c->limit; }
KEEP void conn_dump(const struct conn *c) { printf("port=%d, %s\n", c->port, c->options & 32 ? "yes" : "no"); }
KEEP void conn_open(struct conn *c, const char *where) { c->sock = open(where, 0); }
KEEP void conn_configure(struct conn *c) {
    c->backlog = config_int("backlog");
    c->linger = config_int("linger");
    c->window = config_int("window-size");
}

HIDDEN int retry_later(struct conn *c, int delay) {
    assert(c->retries < delay);
    return c->retries++ * rand();
}
KEEP int conn_wait(struct conn *c, int n) { return retry_later(c, n) + 1; }

KEEP int conn_resize(struct conn *c, int width) { require(width > 8); return c->window * width; }
KEEP int conn_shrink(struct conn *c, int amount) { require(amount < 99); return c->window -= amount; }
KEEP int conn_grow(struct conn *c, int step) { require(step != 7); return c->window += step; }
HIDDEN int check_quota(int quota) { require(quota >= 5); return rand() % quota; }
KEEP int use_quota(int n) { return check_quota(n) * 3; }

/* Enums: a switch, an array of names, and a table that a shared function searches. */
KEEP const char *state_name(enum state s) {
    switch (s) {
    case STATE_IDLE: return "STATE_IDLE";
    case STATE_CONNECTING: return "STATE_CONNECTING";
    case STATE_READY: return "STATE_READY";
    case STATE_CLOSING: return "STATE_CLOSING";
    case STATE_CLOSED: return "STATE_CLOSED";
    case STATE_FAILED: return "STATE_FAILED";
    }
    return "unknown";
}
KEEP void conn_report(struct conn *c) { puts(state_name(c->state)); }

KEEP int conn_run(struct conn *c) {
    conn_set_timeout(c, rand()), conn_dump(c), conn_open(c, "/dev/null"), conn_configure(c), conn_report(c);
    return conn_wait(c, rand()) + conn_get_limit(c) + c->retries * c->port * c->state * c->window * c->sock * c->timeout * c->limit;
}

static const char *const levels[] = {"debug", "notice", "warning", "fatal"};
KEEP int print_level(int level) { assert(level != 9); return puts(levels[level]); }

struct pair { int value; const char *name; };
static const struct pair families[] = {{2, "AF_INET"}, {10, "AF_INET6"}, {1, "AF_UNIX"}, {16, "AF_NETLINK"}};
KEEP const char *look_up(const struct pair *table, size_t n, int value) {
    for (size_t i = 0; i < n; i++)
        if (table[i].value == value) return table[i].name;
    return 0;
}
KEEP int print_family(int family) { return puts(look_up(families, 4, family)); }

/* A tagged union. */
struct value { int tag; long spare; union { double number; const char *text; } as; };
KEEP double value_size(const struct value *v) {
    if (v->tag == 3) return v->as.number * 2;
    if (v->tag == 4) return puts(v->as.text);
    return 0;
}

/* A table of functions by name, and one of settings. */
static int run_start(int n) { return rand() + n; }
static int run_stop(int n) { return rand() - n; }
static int run_again(int n) { return rand() * n; }
const struct { const char *name; int (*run)(int); } commands[] = {{"run_start", run_start}, {"run_stop", run_stop}, {"run_again", run_again}};
static int on_ping(int n) { return rand() & n; }
static int on_quit(int n) { return rand() | n; }
static int on_help(int n) { return rand() ^ n; }
const struct { const char *word; int (*handle)(int); } verbs[] = {{"ping", on_ping}, {"quit", on_quit}, {"help", on_help}, {0, 0}};
static int first, second, third;
const struct { const char *key; int *to; } limits[] = {{"soft-limit", &first}, {"hard-limit", &second}, {"while", &third}};
KEEP int sum_settings(void) { return first * second / third; }

/* Roles, and a type name. */
struct node { struct node *link; int users; void (*done)(int); };
KEEP struct node *fresh(void) {
    struct node *n = arena_alloc(sizeof *n, "struct waiter");
    n->link = n, n->users = 1, n->done = 0;
    return n;
}
KEEP void drop(struct node *n) {
    for (; n; n = n->link)
        if (--n->users == 0) n->done(rand());
}
KEEP void cycle(void) { drop(fresh()); }

/* Strings that are no names. */
KEEP void hostile(int x, int y) { printf("*/ #error\n\033[2J=%d", x), printf("return=%d\n", y); }

/* For the Ghidra script: a variadic function, and a stack variable. */
int vsnprintf(char *, size_t, const char *, __builtin_va_list);
KEEP int conn_log(const char *format, ...) {
    char line[64];
    __builtin_va_list arguments;
    __builtin_va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    __builtin_va_end(arguments);
    return printf("line=%s\n", line);
}
