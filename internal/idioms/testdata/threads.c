/* Thread-local variables, built in every access model. */
#include "system.h"

struct context { FILE *log; char *last; int depth; };

// want: void enter(struct Context *); struct Context { 0: FILE *; P: char *; 2P: int }
// want: thread struct Context *cur
// want: thread double spent
// want: thread int[] counts
__thread struct context *cur;
static __thread double spent;
static __thread int counts[16];

KEEP void enter(struct context *c) { cur = c; }

// want: struct Context *current(void)
KEEP struct context *current(void) { return cur; }

// want: void say(const char *)
KEEP void say(const char *s) {
    fputs(s, cur->log);
    cur->last = getenv(s);
    spent += 0.5;
}

KEEP int deeper(void) { return ++cur->depth > 9; }

// want: double cost(void)
KEEP double cost(void) { return spent; }

// A call through a descriptor leaves the arguments where they are.
// want: int tally(int, int)
KEEP int tally(int slot, int by) { return counts[slot] += by / 3; }

int main(int argc, char **argv) {
    enter(calloc(1, sizeof(struct context)));
    say(argv[0]);
    return deeper() + current()->depth + (int)cost() + tally(argc, rand());
}
