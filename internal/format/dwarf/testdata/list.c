// A program for debuggers to stop in. The tests build it for each processor and strip it.

struct node {
    struct node *next;
    char *name;
    int value;
};

int calls = 40;

// Keeps its caller's arguments alive across a call, and its caller's local in memory.
__attribute__((noinline)) void count(int *total) { *total += ++calls; }

__attribute__((noinline)) int sum(struct node *list, int bias) {
    int total = 1000;
    count(&total);
    for (; list; list = list->next)
        total += list->value + list->name[0];
    return total * bias;
}

// Takes a float, a pair of registers on 32-bit ARM, and arguments on the stack everywhere.
__attribute__((noinline)) double wide(double x, long long big, int c, int d, int e, int f, int g, int h, int i, int last) {
    return x + (double)(int)(big >> 20) + (int)big + c + d + e + f + g + h + i + last;
}

int main(int argc, char **argv) {
    struct node second = {0, "second", 22}, first = {&second, argv[0], 11};
    return sum(&first, argc + 6) + wide(argc + 0.5, 5000000000 + argc, argc, argc, argc, argc, argc, argc, argc, 98 + argc) < 0;
}
