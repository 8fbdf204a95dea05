// A small class hierarchy. It includes no header, so that it builds for any target.

#define KEEP __attribute__((noinline))

extern "C" int puts(const char *);
extern "C" int close(int);
struct tm;
extern "C" long mktime(tm *);

namespace library { // defined elsewhere
struct Log {
    Log(int level);
    ~Log();
    void write(const char *text, unsigned long length);
    int level;
};
} // namespace library

// As much of the string of libstdc++ as gives it its name.
namespace std {
template <class> struct char_traits;
template <class> class allocator;
inline namespace __cxx11 {
template <class C, class = char_traits<C>, class = allocator<C>> struct basic_string;
}
} // namespace std
int lookup(const std::basic_string<char> &key);

enum Colour { red, green };
struct Box { long left, top, right, bottom; };

struct Shape {
    KEEP explicit Shape(int id) : id(id), name("shape") {}
    virtual ~Shape();
    virtual double area() const = 0;
    virtual bool contains(int x, int y) const;
    virtual void rename(const char *to);
    virtual Box bounds() const;
    KEEP int identity() const;
    KEEP static int twice(int n);
    int id;
    const char *name;
};

struct Printable {
    virtual void print(int copies) = 0;
    int printed = 0;
    int limit = 9;
};

struct Circle : Shape {
    KEEP Circle(int id, double radius);
    double area() const override;
    bool contains(int x, int y) const override;
    Box bounds() const override;
    double radius;
};

struct Label : Shape, Printable {
    KEEP Label(const char *text, int fd);
    ~Label() override;
    double area() const override;
    void rename(const char *to) override;
    void print(int copies) override;
    const char *text;
    int fd;
};

// Its layout is that of Circle, but it is another class.
struct Square : Shape {
    KEEP Square(int id, double side);
    double area() const override;
    double side;
};

Shape::~Shape() { puts(name); }
bool Shape::contains(int, int) const { return false; }
void Shape::rename(const char *) {}
Box Shape::bounds() const { return {id, 0, 0, 1}; }
int Shape::identity() const { return id; }
int Shape::twice(int n) { return 2 * n; }

Circle::Circle(int id, double radius) : Shape(id), radius(radius) {}
double Circle::area() const { return 3.14 * radius * radius; }
bool Circle::contains(int x, int y) const { return x * x + y * y < radius * radius; }
Box Circle::bounds() const { return {0, id, (long)radius, (long)radius}; }

Label::Label(const char *text, int fd) : Shape(0), text(text), fd(fd) {}
Label::~Label() { close(fd); }
double Label::area() const { return fd; }
void Label::rename(const char *to) { puts(text = to); }
void Label::print(int copies) {
    for (; copies > 0 && printed < limit; copies--, printed++) puts(text);
}

Square::Square(int id, double side) : Shape(id), side(side) {}
double Square::area() const { return side * side; }

namespace geometry {
KEEP double scaled(double by, const Shape &shape, Colour colour, unsigned short unused) {
    return colour == red ? by * shape.area() : by;
}
KEEP long when(tm *time) { return mktime(time); }
template <class T> KEEP bool positive(T n) { return n > 0; }
template bool positive(long);
} // namespace geometry

#ifdef _WIN32
#define API extern "C" __declspec(dllexport) KEEP
#else
#define API extern "C" __attribute__((visibility("default"))) KEEP
#endif

API int describe(Shape *shape) { return puts(shape->name) + shape->contains(1, 2); }

API int draw(int id, const char *text) {
    Circle *circle = new Circle(id, 2);
    Square *square = new Square(id, 3);
    Label *label = new Label(text, id);
    return describe(circle) + describe(square) + describe(label);
}

API int find(const std::basic_string<char> &key) { return lookup(key) + 1; }

#ifdef __cpp_exceptions
// Only the landing pad uses fd.
API void record(const char *text, int fd) {
    try {
        library::Log log(3);
        log.write(text, 4);
    } catch (...) {
        close(fd);
    }
}
#endif
