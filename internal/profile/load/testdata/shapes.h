/* Every feature that a format has to carry. */
#include <stdarg.h>
#include <stddef.h>

typedef unsigned short id_t16;
typedef const char *text;
enum colour { RED, GREEN = 5, ALSO_GREEN = 5, BAD = -1 };
typedef enum __attribute__((packed)) { SMALL, TINY } size_class;
struct opaque;

typedef struct node node;
struct node {
    node *next, *children[2];
    char tag;
    double weight;
    int (*compare)(const node *, const node *);
    union {
        float ratio;
        struct { short low, high; };
    };
    struct { int x, y; } corner;
    unsigned char grid[2][3];
    struct opaque *secret;
    text label;
    char tail[];
};

struct flags {
    char first;
    unsigned ready : 1, : 2, level : 9;
    int : 0;
    enum colour colour : 4;
    size_class class;
    long long wide : 40;
};

#pragma pack(push, 1)
struct wire { char kind; int length; id_t16 id; };
#pragma pack(pop)

struct spaced { char c; int n __attribute__((aligned(16))); };
typedef struct { long quot, rem; } pair;
union value { long number; text string; struct wire wire; };
struct measure { size_t size; struct wire wires[2][2], rest[]; };

int measure(struct measure *out, const union value *in);
pair divide(long n, long by);
int __stdcall visit(node *root, void (*each)(node *, void *), void *context);
int say(text format, ...);
int vsay(text format, va_list list);
_Noreturn void quit(void);
void sub_401000(struct flags *flags, struct spaced spaced, char *const names[]);
