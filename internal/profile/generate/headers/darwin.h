/* The C library of macOS, with the _chk functions that fortified programs call. */
#define _DARWIN_C_SOURCE
#define _FORTIFY_SOURCE 0
#include "posix.h"
#include <copyfile.h>
#include <crt_externs.h>
#include <libproc.h>
#include <mach-o/dyld.h>
#include <mach/mach.h>
#include <mach/mach_time.h>
#include <malloc/malloc.h>
#include <sys/event.h>
#include <sys/sysctl.h>
#include <xlocale.h>
#include "runtime.h"

int __sprintf_chk(char *s, int flag, size_t slen, const char *format, ...);
int __snprintf_chk(char *s, size_t n, int flag, size_t slen, const char *format, ...);
int __vsprintf_chk(char *s, int flag, size_t slen, const char *format, va_list ap);
int __vsnprintf_chk(char *s, size_t n, int flag, size_t slen, const char *format, va_list ap);
void __bzero(void *s, size_t n);
extern char **environ;
