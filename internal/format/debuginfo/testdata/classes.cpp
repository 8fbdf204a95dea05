namespace shop {
struct Empty {};
struct Base { virtual int id(); char tag; };
struct Derived : Empty, Base { char extra; int id() override; static int count; };
struct Handle { ~Handle(); int fd; };

int Base::id() { return tag; }
int Derived::id() { return extra; }
Handle::~Handle() { fd = -1; }
int descriptor(Handle handle, const Derived &owner) { return handle.fd + owner.extra; }
Handle open(int fd) { return Handle{fd}; }
}
