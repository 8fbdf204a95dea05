/* Globals, tables, stack buffers, and functions that only an address leads to. */
#include "system.h"

/* An array of 24-byte records. */
struct record { double score; int x; int y; int z; int uses; };

// want: struct Record[] records; struct Record size 24 { 0: double; 8: int; 20: int }
DATA struct record records[16];

// want: int record_x(int)
KEEP int record_x(int i) { return records[i].x; }

// want: void rate_record(int, double)
KEEP void rate_record(int i, double score) {
    records[i].score += score;
    records[i].uses++;
}

/* Nothing but the literals says what this is. */
// want: const char *state
DATA const char *state;

KEEP void start_running(void) { state = "running"; }
KEEP void stop_running(void) { state = "stopped"; }

// want except windows-*: int read_word(int #FileDescriptor) { char[] }
// want on windows-*: int read_word(int) { char[] }
KEEP int read_word(int fd) {
    char buffer[9];
    read(fd, buffer, 8);
    buffer[8] = 0;
    return buffer[0] == '#' ? 0 : atoi(buffer);
}

/* Small numbers are also addresses in a file that is mapped at zero. */
// want: word level
DATA word level = 2;
// want: word budget
DATA word budget;

// want: void reset_budget(void)
KEEP void reset_budget(void) { budget = 64; }

// want: word spend(void)
KEEP word spend(void) { return level * budget; }

/* A global is used both directly and through a pointer. */
struct options { int verbose; int depth; const char *output; float ratio; };

// want: struct Options options; struct Options { 0: int; 4: int; 8: char *; P+8: float }
DATA struct options options;

// want: void set_output(struct Options *, const? char *)
KEEP void set_output(struct options *o, const char *path) {
    o->output = path;
    o->verbose = atoi(path);
    o->ratio *= 1.5f;
}

KEEP int configure(const char *path) {
    options.depth = rand();
    set_output(&options, path);
    return options.verbose * puts(options.output);
}

/* Tables in initialised data. */
struct colour { const char *name; int code; float shade; };

// want: struct Colour[3] colours; struct Colour size P+8 { 0: const char *; P: int; P+4: float }
DATA const struct colour colours[] = {{"red", 31, 0.3f}, {"green", 32, 0.6f}, {"blue", 34, 0.1f}};

// want: float shade_of(int)
KEEP float shade_of(int i) { return colours[i].code * puts(colours[i].name) * colours[i].shade; }

// want: const char *[4] seasons
DATA const char *const seasons[] = {"spring", "summer", "autumn", "winter"};

// want: char *season(int)
KEEP const char *season(int i) { return seasons[i & 3]; }

// want: char[] banner
DATA char banner[] = "idioms, version one";

// want: short[] primes
DATA const short primes[] = {2, 3, 5, 7, 11, 13, 17, 19};

KEEP int prime(int i) { return primes[i & 7]; }

/* Functions in one table share a signature, even those that ignore a parameter. */
struct machine { int accumulator; int steps; };

// want: int op_add(struct Machine *, int); struct Machine { 0: int; 4: int }
KEEP int op_add(struct machine *m, int n) { return m->accumulator += n; }
// want: int op_step(struct Machine *, int)
KEEP int op_step(struct machine *m, int n) { return m->steps += n * m->accumulator; }
// want: int op_double(struct Machine *, int)
KEEP int op_double(struct machine *m, int n) { return m->accumulator *= 2; }

// want: int (*)(struct Machine *, int)[3] operations
DATA int (*const operations[])(struct machine *, int) = {op_add, op_step, op_double};

// want: int execute(struct Machine *, int, int)
KEEP int execute(struct machine *m, int op, int n) { return operations[op](m, n * 3) * 5; }

/* Only the library calls these. */
// want: void farewell(void)
KEEP void farewell(void) { puts(banner); }

// want: int by_name(const _ *, const _ *)
KEEP int by_name(const void *a, const void *b) { return strcmp(*(char *const *)a, *(char *const *)b); }

#ifndef _WIN32
struct job { const char *input; int status; };

// want except windows-*: _ *worker(struct Job *); struct Job { 0: char *; P: int }
KEEP void *worker(void *arg) {
    struct job *j = arg;
    j->status = atoi(j->input);
    return NULL;
}

KEEP int spawn(const char *input) {
    pthread_t thread;
    struct job *j = malloc(sizeof *j);
    j->input = input;
    return pthread_create(&thread, NULL, worker, j);
}
#endif

// want: int main(int, char **)
int main(int argc, char **argv) {
    atexit(farewell);
    qsort(argv, argc, sizeof *argv, by_name);
    start_running();
    rate_record(argc, argc * 0.25);
    reset_budget();
    printf("%d %d %d\n", record_x(argc), read_word(argc), configure(argv[1]));
    printf("%p\n", malloc(spend()));
    printf("%f %s %d\n", shade_of(argc), season(argc), prime(argc));
    printf("%d\n", execute(calloc(1, sizeof(struct machine)), argc, rand()));
#ifndef _WIN32
    if (spawn(argv[1])) return 1;
#endif
    stop_running();
    return 0;
}
