// What sample.c imports.
int library_data[4] = {1};
int library_call(int x) { return x; }
void __gcc_personality_v0(void) {}
void _Unwind_Resume(void) {}
void __aeabi_unwind_cpp_pr0(void) {}
#ifdef __APPLE__
void binder(void) __asm__("dyld_stub_binder");
void binder(void) {}
void abort(void) { for (;;) {} }
#endif
