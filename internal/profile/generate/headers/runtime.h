/* What compilers call on their own: libgcc, the unwinder and the Itanium C++ ABI. */
_Noreturn void __stack_chk_fail(void);
extern __UINTPTR_TYPE__ __stack_chk_guard;

void *__memcpy_chk(void *dest, const void *src, size_t n, size_t destlen);
void *__memmove_chk(void *dest, const void *src, size_t n, size_t destlen);
void *__memset_chk(void *dest, int c, size_t n, size_t destlen);
char *__strcpy_chk(char *dest, const char *src, size_t destlen);
char *__stpcpy_chk(char *dest, const char *src, size_t destlen);
char *__strcat_chk(char *dest, const char *src, size_t destlen);
char *__strncpy_chk(char *dest, const char *src, size_t n, size_t destlen);
char *__strncat_chk(char *dest, const char *src, size_t n, size_t destlen);
size_t __strlcpy_chk(char *dest, const char *src, size_t n, size_t destlen);
size_t __strlcat_chk(char *dest, const char *src, size_t n, size_t destlen);
void *__mempcpy_chk(void *dest, const void *src, size_t n, size_t destlen);

long long __divdi3(long long a, long long b);
long long __moddi3(long long a, long long b);
long long __muldi3(long long a, long long b);
long long __divmoddi4(long long a, long long b, long long *remainder);
unsigned long long __udivdi3(unsigned long long a, unsigned long long b);
unsigned long long __umoddi3(unsigned long long a, unsigned long long b);
unsigned long long __udivmoddi4(unsigned long long a, unsigned long long b, unsigned long long *remainder);
int __popcountsi2(unsigned a);
int __popcountdi2(unsigned long long a);
int __clzsi2(unsigned a);
int __clzdi2(unsigned long long a);
int __ctzsi2(unsigned a);
int __ctzdi2(unsigned long long a);
float __powisf2(float a, int b);
double __powidf2(double a, int b);
#if defined __SIZEOF_INT128__ && !defined _WIN32
__int128 __divti3(__int128 a, __int128 b);
__int128 __modti3(__int128 a, __int128 b);
__int128 __multi3(__int128 a, __int128 b);
unsigned __int128 __udivti3(unsigned __int128 a, unsigned __int128 b);
unsigned __int128 __umodti3(unsigned __int128 a, unsigned __int128 b);
#endif
#if defined __aarch64__ && defined __linux__
long double __addtf3(long double a, long double b), __subtf3(long double a, long double b);
long double __multf3(long double a, long double b), __divtf3(long double a, long double b);
int __eqtf2(long double a, long double b), __netf2(long double a, long double b);
int __lttf2(long double a, long double b), __letf2(long double a, long double b);
int __gttf2(long double a, long double b), __getf2(long double a, long double b);
int __unordtf2(long double a, long double b);
long double __extendsftf2(float a), __extenddftf2(double a), __floatsitf(int a), __floatditf(long a);
long double __floatunsitf(unsigned a), __floatunditf(unsigned long a);
float __trunctfsf2(long double a);
double __trunctfdf2(long double a);
int __fixtfsi(long double a);
long __fixtfdi(long double a);
unsigned __fixunstfsi(long double a);
unsigned long __fixunstfdi(long double a);
#endif
void *__emutls_get_address(void *control);

_Noreturn void _Unwind_Resume(void *exception);
int __cxa_atexit(void (*destructor)(void *), void *object, void *dso_handle);
int __cxa_thread_atexit(void (*destructor)(void *), void *object, void *dso_handle);
void __cxa_finalize(void *dso_handle);
void *__cxa_allocate_exception(size_t size);
void __cxa_free_exception(void *exception);
void *__cxa_begin_catch(void *exception);
void *__cxa_get_exception_ptr(void *exception);
void __cxa_end_catch(void);
int __cxa_guard_acquire(void *guard);
void __cxa_guard_release(void *guard);
void __cxa_guard_abort(void *guard);
char *__cxa_demangle(const char *mangled, char *buf, size_t *length, int *status);
void *__dynamic_cast(const void *object, const void *from, const void *to, ptrdiff_t offset);
_Noreturn void __cxa_throw(void *exception, const void *type_info, void (*destructor)(void *));
_Noreturn void __cxa_call_unexpected(void *exception), __cxa_call_terminate(void *exception);
_Noreturn void __cxa_rethrow(void), __cxa_pure_virtual(void), __cxa_deleted_virtual(void);
_Noreturn void __cxa_bad_cast(void), __cxa_bad_typeid(void), __cxa_throw_bad_array_new_length(void);
_Noreturn void _ZSt9terminatev(void), _ZSt17__throw_bad_allocv(void), _ZSt16__throw_bad_castv(void);
_Noreturn void _ZSt25__throw_bad_function_callv(void), _ZSt28__throw_bad_array_new_lengthv(void);
_Noreturn void _ZSt19__throw_logic_errorPKc(const char *what), _ZSt20__throw_length_errorPKc(const char *what);
_Noreturn void _ZSt20__throw_out_of_rangePKc(const char *what), _ZSt21__throw_runtime_errorPKc(const char *what);
_Noreturn void _ZSt24__throw_invalid_argumentPKc(const char *what), _ZSt22__throw_overflow_errorPKc(const char *what);
_Noreturn void _ZSt24__throw_out_of_range_fmtPKcz(const char *format, ...), _ZSt20__throw_system_errori(int code);
_Noreturn void _ZSt21__glibcxx_assert_failPKciS0_S0_(const char *file, int line, const char *function, const char *condition);

/* operator new and operator delete, single and array. S is the mangled name of size_t. */
#define ALLOCATORS(S) \
    void *_Znw##S(size_t size), *_Zna##S(size_t size); \
    void *_Znw##S##RKSt9nothrow_t(size_t size, const void *nothrow); \
    void *_Zna##S##RKSt9nothrow_t(size_t size, const void *nothrow); \
    void *_Znw##S##St11align_val_t(size_t size, size_t alignment); \
    void *_Zna##S##St11align_val_t(size_t size, size_t alignment); \
    void _ZdlPv(void *ptr), _ZdaPv(void *ptr); \
    void _ZdlPv##S(void *ptr, size_t size), _ZdaPv##S(void *ptr, size_t size);
#if defined _WIN64
ALLOCATORS(y)
#elif defined __LP64__
ALLOCATORS(m)
#else
ALLOCATORS(j)
#endif
