/* The Windows API and the Microsoft C runtime, as mingw-w64 declares them. */
#define _WIN32_WINNT 0x0A00
#define WIN32_LEAN_AND_MEAN
#define SECURITY_WIN32
#define __USE_MINGW_ANSI_STDIO 0
#define __CRT__NO_INLINE
#include <assert.h>
#include <conio.h>
#include <ctype.h>
#include <direct.h>
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <float.h>
#include <inttypes.h>
#include <io.h>
#include <locale.h>
#include <malloc.h>
#include <math.h>
#include <mbstring.h>
#include <process.h>
#include <search.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/timeb.h>
#include <sys/utime.h>
#include <time.h>
#include <wchar.h>
#include <wctype.h>
#include <winsock2.h>
#include <windows.h>
#include <winternl.h> /* before ntsecapi.h, which would make UNICODE_STRING an alias of its own struct */
#include <ws2tcpip.h>
#include <mswsock.h>
#include <iphlpapi.h>
#include <objbase.h>
#include <oleauto.h>
#include <aclapi.h>
#include <bcrypt.h>
#include <commctrl.h>
#include <commdlg.h>
#include <dbghelp.h>
#include <mmsystem.h>
#include <psapi.h>
#include <sddl.h>
#include <security.h>
#include <shellapi.h>
#include <shlobj.h>
#include <shlwapi.h>
#include <tlhelp32.h>
#include <userenv.h>
#include <wincrypt.h>
#include <wininet.h>
#include <winspool.h>
#include "runtime.h"

/* What start-up code imports and no header declares. */
int __getmainargs(int *argc, char ***argv, char ***envp, int expand_wildcards, void *startup_info);
int __wgetmainargs(int *argc, wchar_t ***argv, wchar_t ***envp, int expand_wildcards, void *startup_info);
void _initterm(void (**first)(void), void (**last)(void));
int _initterm_e(int (**first)(void), int (**last)(void));
void __set_app_type(int type), _set_app_type(int type);
_Noreturn void _amsg_exit(int code);
_Noreturn void _invalid_parameter_noinfo_noreturn(void);
void _lock(int number), _unlock(int number);
int *__p__commode(void);
unsigned ___lc_codepage_func(void);
int _crt_atexit(void (*function)(void));
_Noreturn void __stdcall _CxxThrowException(void *exception, const void *throw_info);

/* operator new and operator delete as Microsoft's compiler names them. */
#ifdef _WIN64
void *operator_new(size_t size) __asm__("??2@YAPEAX_K@Z");
void *operator_new_array(size_t size) __asm__("??_U@YAPEAX_K@Z");
void operator_delete(void *ptr) __asm__("??3@YAXPEAX@Z");
void operator_delete_array(void *ptr) __asm__("??_V@YAXPEAX@Z");
#else
void *operator_new(size_t size) __asm__("??2@YAPAXI@Z");
void *operator_new_array(size_t size) __asm__("??_U@YAPAXI@Z");
void operator_delete(void *ptr) __asm__("??3@YAXPAX@Z");
void operator_delete_array(void *ptr) __asm__("??_V@YAXPAX@Z");
#endif
