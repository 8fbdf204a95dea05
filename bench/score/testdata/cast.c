// A cast makes two structs one.
struct apple { long weight; double price; };
struct pear { long weight; double price; };
__attribute__((noinline)) double cost(struct apple *a) { return a->weight * a->price; }
double confuse(struct pear *p) { return p->weight > 3 ? cost((struct apple *)p) : p->price; }
