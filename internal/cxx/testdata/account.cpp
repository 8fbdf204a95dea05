// Exports whose names Visual C++ mangles.
extern "C" int _fltused = 0;

struct Point { int x, y; };
enum Kind { Current, Savings };

struct __declspec(dllimport) Log {
    void write(const char *line);
};
Log *journal;

class __declspec(dllexport) Account {
public:
    Account(const char *owner, unsigned limit);
    bool pay(long long cents, bool force);
    void move(const Point &p);
    const char *owner() const;
    Point where(int scale) const;
    static double __stdcall rate(Kind kind, double base);

private:
    const char *owner_;
    unsigned limit_;
    long long balance_;
    Point at_;
};

Account::Account(const char *o, unsigned l) : owner_(o), limit_(l), balance_(0) {}
bool Account::pay(long long c, bool force) {
    if (!force && c > limit_) return false;
    balance_ -= c;
    return true;
}
void Account::move(const Point &p) { at_.x = p.x; at_.y += p.y; }
const char *Account::owner() const { return owner_; }
Point Account::where(int scale) const { return {at_.x * scale, at_.y}; }
double Account::rate(Kind kind, double base) { return kind == Savings ? base * 3 : base; }

__declspec(dllexport) float share(int parts) { return parts; }
__declspec(dllexport) void __fastcall audit(Account *a, float, short) { journal->write(a->owner()); }
