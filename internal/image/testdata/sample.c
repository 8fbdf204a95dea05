// One of everything that a loader reports. It needs no headers, so it builds for any target.
#ifdef _WIN32
#define IMPORT __declspec(dllimport)
#define EXPORT __declspec(dllexport)
#else
#define IMPORT
#define EXPORT
#endif
#define KEEP __attribute__((noinline))

IMPORT int library_call(int);
IMPORT extern int library_data[4];

EXPORT int counter = 7;
int zeroed[64];
const char message[] = "hello";
const char *greeting = message + 1;

KEEP static int twice(int x) { return 2 * x + counter; }
EXPORT KEEP int exported(int x) { return library_call(x) + library_data[2] + zeroed[x]; }
int (*const table[])(int) = {twice, exported};

#ifndef _WIN32
__attribute__((constructor)) KEEP static void initialise(void) { counter = library_call(0); }
#endif

#ifdef __EXCEPTIONS
static void release(int *x) { library_call(*x); }
KEEP int guarded(int x) {
  __attribute__((cleanup(release))) int held = x;
  return library_call(x + 1);
}
#endif

#ifdef INDIRECT
static void *choose(void) { return twice; }
int chosen(int) __attribute__((ifunc("choose")));
int call_chosen(int x) { return chosen(x) + 1; }
#endif

#ifdef _MSC_VER
IMPORT int numbered(int);
IMPORT int delayed(int);
EXPORT int __stdcall decorated(int x) { return numbered(x) + delayed(x); }
void *__stdcall __delayLoadHelper2(void *descriptor, void *slot) { return 0; }

static void __stdcall on_thread(void *module, int reason, void *reserved) { counter = reason; }
static void *callbacks[] = {on_thread, 0};
const struct { void *start, *end, *index, *callbacks; int zeros, flags; } _tls_used = {0, 0, zeroed, callbacks};

#ifdef __x86_64__
int __C_specific_handler(void) { return 0; }
int guarded(int x) {
  __try { return library_call(x); } __except (1) { return -1; }
}
#endif
#endif

int start(int x) { return table[x](x) + twice(x) + exported(*greeting); }
