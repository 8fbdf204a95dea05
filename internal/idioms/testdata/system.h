/* The library as the idioms see it. Only Linux has headers on the machine that builds them. */
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

/* KEEP stops the compiler from inlining a function, or from fitting it to its callers. */
#ifdef __clang__
#define KEEP static __attribute__((noinline, used))
#else
#define KEEP static __attribute__((noipa))
#endif
/* DATA stops it from splitting, merging or folding a global. */
#define DATA static __attribute__((used))

typedef __INTPTR_TYPE__ word;
typedef __UINTPTR_TYPE__ uword;

#ifdef __linux__
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#else

#ifdef _WIN32
#define API __declspec(dllimport)
#define WINAPI __stdcall
#define open _open
#define close _close
#define read _read
typedef unsigned count_t;
typedef int result_t;
#else
#define API
typedef size_t count_t;
typedef long result_t;
#endif

typedef struct file FILE;
API void *malloc(size_t), *calloc(size_t, size_t), *memcpy(void *, const void *, size_t), free(void *);
API size_t strlen(const char *);
API char *getenv(const char *);
API int atoi(const char *), strcmp(const char *, const char *), puts(const char *), rand(void);
API long strtol(const char *, char **, int);
API int printf(const char *, ...), sscanf(const char *, const char *, ...), vprintf(const char *, va_list);
API FILE *fopen(const char *, const char *);
API int fclose(FILE *), fputs(const char *, FILE *);
API int open(const char *, int, ...), close(int);
API result_t read(int, void *, count_t);
API void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
API __attribute__((noreturn)) void exit(int);
int atexit(void (*)(void));

#ifdef _WIN32
typedef struct { void *debug; long locks, depth; void *owner, *semaphore; uword spin; } CRITICAL_SECTION;
API void WINAPI EnterCriticalSection(CRITICAL_SECTION *);
API void WINAPI LeaveCriticalSection(CRITICAL_SECTION *);
#else
typedef struct { long opaque[8]; } pthread_mutex_t;
typedef struct thread *pthread_t;
int pthread_mutex_lock(pthread_mutex_t *), pthread_mutex_unlock(pthread_mutex_t *);
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);
struct stat { long before[12]; long long st_size; long after[5]; };
#ifdef __x86_64__
int stat(const char *, struct stat *) __asm__("_stat$INODE64");
#else
int stat(const char *, struct stat *);
#endif
#endif
#endif
