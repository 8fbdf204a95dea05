/* glibc, with the _chk functions that fortified programs call. */
#define _GNU_SOURCE
#define _FORTIFY_SOURCE 2
#define __OPTIMIZE__ 1
#undef __NO_INLINE__
#include "posix.h"
#include <alloca.h>
#include <argp.h>
#include <argz.h>
#include <arpa/nameser.h>
#include <envz.h>
#include <error.h>
#include <fmtmsg.h>
#include <gnu/libc-version.h>
#include <gshadow.h>
#include <libintl.h>
#include <link.h>
#include <malloc.h>
#include <mntent.h>
#include <mqueue.h>
#include <netinet/ether.h>
#include <obstack.h>
#include <printf.h>
#include <pty.h>
#include <resolv.h>
#include <shadow.h>
#include <stdio_ext.h>
#include <sys/auxv.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/fanotify.h>
#include <sys/fsuid.h>
#include <sys/inotify.h>
#include <sys/klog.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/quota.h>
#include <sys/reboot.h>
#include <sys/sendfile.h>
#include <sys/signalfd.h>
#include <sys/statfs.h>
#include <sys/swap.h>
#include <sys/sysinfo.h>
#include <sys/sysmacros.h>
#include <sys/timerfd.h>
#include <sys/timex.h>
#include <sys/xattr.h>
#include <threads.h>
#include <uchar.h>
#include <ucontext.h>
#include <utmp.h>
#include "runtime.h"

/* What programs import and no installed header declares. */
int __libc_start_main(int (*main)(int argc, char **argv), int argc, char **argv,
                      void (*init)(void), void (*fini)(void), void (*rtld_fini)(void), void *stack_end);
_Noreturn void __stack_chk_fail_local(void);
_Noreturn void __chk_fail(void);
_Noreturn void __fortify_fail(const char *message);
void __gmon_start__(void);
void *__tls_get_addr(void *index);
int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *dso_handle);
int __cxa_at_quick_exit(void (*function)(void *), void *dso_handle);
int __cxa_thread_atexit_impl(void (*destructor)(void *), void *object, void *dso_handle);
void _ITM_registerTMCloneTable(void *table, size_t count);
void _ITM_deregisterTMCloneTable(void *table);
int _IO_getc(FILE *stream);
int _IO_putc(int c, FILE *stream);
int __underflow(FILE *stream);
int __xpg_strerror_r(int errnum, char *buf, size_t buflen);
char *__xpg_basename(char *path);
char *__strdup(const char *s);
char *__strndup(const char *s, size_t n);
int __xstat(int version, const char *path, struct stat *buf);
int __lxstat(int version, const char *path, struct stat *buf);
int __fxstat(int version, int fd, struct stat *buf);
int __fxstatat(int version, int fd, const char *path, struct stat *buf, int flag);
int __xstat64(int version, const char *path, struct stat64 *buf);
int __lxstat64(int version, const char *path, struct stat64 *buf);
int __fxstat64(int version, int fd, struct stat64 *buf);
int __fxstatat64(int version, int fd, const char *path, struct stat64 *buf, int flag);
int __xmknod(int version, const char *path, mode_t mode, dev_t *dev);
size_t strlcpy(char *dest, const char *src, size_t n);
size_t strlcat(char *dest, const char *src, size_t n);
extern char *__progname, *__progname_full;
extern char __libc_single_threaded;

#ifdef __arm__
int __aeabi_idiv(int numerator, int denominator);
unsigned __aeabi_uidiv(unsigned numerator, unsigned denominator);
/* The quotient is the low half of the result and the remainder the high half. */
long long __aeabi_idivmod(int numerator, int denominator);
unsigned long long __aeabi_uidivmod(unsigned numerator, unsigned denominator);
long long __aeabi_ldivmod(long long numerator, long long denominator);
unsigned long long __aeabi_uldivmod(unsigned long long numerator, unsigned long long denominator);
long long __aeabi_lmul(long long a, long long b);
long long __aeabi_llsl(long long a, int count);
long long __aeabi_lasr(long long a, int count);
unsigned long long __aeabi_llsr(unsigned long long a, int count);
void *__aeabi_read_tp(void);
int __aeabi_atexit(void *object, void (*destructor)(void *), void *dso_handle);
void __aeabi_memcpy(void *dest, const void *src, size_t n);
void __aeabi_memcpy4(void *dest, const void *src, size_t n);
void __aeabi_memcpy8(void *dest, const void *src, size_t n);
void __aeabi_memmove(void *dest, const void *src, size_t n);
void __aeabi_memmove4(void *dest, const void *src, size_t n);
void __aeabi_memmove8(void *dest, const void *src, size_t n);
void __aeabi_memset(void *dest, size_t n, int c);
void __aeabi_memset4(void *dest, size_t n, int c);
void __aeabi_memset8(void *dest, size_t n, int c);
void __aeabi_memclr(void *dest, size_t n);
void __aeabi_memclr4(void *dest, size_t n);
void __aeabi_memclr8(void *dest, size_t n);
_Noreturn void __cxa_end_cleanup(void);
/* These pass floats in core registers even where the hard-float convention is the default,
   so the floats are declared as the integers that carry them. */
long long __aeabi_d2lz(unsigned long long bits);
unsigned long long __aeabi_d2ulz(unsigned long long bits);
long long __aeabi_f2lz(unsigned bits);
unsigned long long __aeabi_f2ulz(unsigned bits);
unsigned long long __aeabi_l2d(long long a);
unsigned long long __aeabi_ul2d(unsigned long long a);
unsigned __aeabi_l2f(long long a);
unsigned __aeabi_ul2f(unsigned long long a);
#endif
