// Catch blocks, cleanups, filters and __finally blocks are no functions.
#define KEEP __attribute__((noinline))
volatile int state;
void (*volatile hook)();

extern "C" {
int __CxxFrameHandler3() { return state; }
int __C_specific_handler() { return state + 1; }
int _except_handler3() { return state + 2; }
KEEP void work() { hook(); state = 1; }
}

struct Guard {
  ~Guard() { state = 2; }
};

extern "C" int cleans(int x) {
  Guard guard;
  work();
  return x;
}

extern "C" int catches(int x) {
  try {
    work();
  } catch (...) {
    state = x;
  }
  return x;
}

#ifndef __i386__
extern "C" int filters(int x) {
  __try {
    work();
  } __except (state == x) {
    return 0;
  }
  return x;
}
#endif
