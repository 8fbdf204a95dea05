// The source of the PDB fixtures. It has no runtime library, so nothing here may need one.
extern "C" {

int _fltused;

struct node { node *next; unsigned short flags : 3, kind : 5; double weight; char name[40000]; };
union word { int whole; unsigned char bytes[4]; };
enum colour : unsigned char { red, green };
struct pair { int first, second; };
struct opaque;

node head;
static short table[5];

int sum(const node *list, unsigned limit) { return list->kind + table[limit]++; }
float mix(word *cell, colour tint, bool flag, long long wide, wchar_t letter) { return 1; }
void print(const char *format, ...) {}
opaque *visit(int (*callback)(int)) { return 0; }
int by_value(pair p) { return p.second; }

// The linker gives these two one address.
int twin_signed(int x) { return x ^ 77; }
unsigned twin_unsigned(unsigned x) { return x ^ 77; }
}

struct shape {
  virtual int area();
  int sides;
};
struct square : shape {
  static int made;
  int grow(int by);
  int side;
};
int shape::area() { return sides; }
int square::grow(int by) { return side += by; }
