typedef __SIZE_TYPE__ size_t;
typedef __PTRDIFF_TYPE__ ptrdiff_t;
typedef __WCHAR_TYPE__ wchar_t;
#undef NULL
#define NULL ((void *)0)
#define offsetof(type, member) __builtin_offsetof(type, member)
#ifndef __RETYPER_MAX_ALIGN
#define __RETYPER_MAX_ALIGN
#ifdef __APPLE__
typedef long double max_align_t;
#else
typedef struct {
    long long __max_align_ll __attribute__((aligned(8)));
    long double __max_align_ld;
#if defined __i386__ && !defined _WIN32
    __float128 __max_align_f128;
#endif
} max_align_t;
#endif
#endif
