// gcc declares a hidden __in_chrg for these, and compiles no variant that takes it. One variant takes __vtt_parm.
struct base { virtual ~base(); int count; };
struct derived : virtual base { derived(int first); };

base::~base() { count = 0; }
derived::derived(int first) { count = first; }
