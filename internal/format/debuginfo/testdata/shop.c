// One source for every kind of debug information. The C reader's view of it is the right answer.
typedef unsigned long count_t;
typedef int (*visit_fn)(const void *, void *);
typedef struct { short x, y; } point;
enum state { EMPTY = -1, OPEN, SOLD = 70000 };
struct vendor;

struct item {
    struct item *next;
    const char *name;
    volatile int stock;
    unsigned small : 3, large : 17;
    enum state state;
    union {
        long long price;
        struct { short whole, cents; };
    };
    point shelf[2][3];
    struct vendor *vendor;
    char note[];
};

#ifdef _WIN32
#define API __declspec(dllexport)
int _fltused;
#else
#define API
#endif
#ifndef __i386__
#define CALL
#elif defined _WIN32
#define CALL __attribute__((stdcall))
#else
#define CALL __attribute__((regparm(3)))
#endif

API struct item *first_item;
API const int limits[4] = {1, 2, 3, 4};

#ifdef OLDER
API int removed_since(int a) { return a * a + 7; }
#endif

__attribute__((noinline)) static int restock(struct item *item, count_t amount) { return item->stock += amount; }
API void *restocker(void) { return restock; }
API int CALL each_item(struct item *head, visit_fn visit, void *context) { return visit(head->next, context) + 1; }
API double discount(const struct item *item, double rate, point where) { return item->whole * rate + where.x; }
API int report(const char *format, ...) { return *format; }
