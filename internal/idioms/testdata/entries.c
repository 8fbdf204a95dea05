/* What the startup code of Microsoft's C runtime does to call each kind of main function.
   Those hardly use their parameters, so only that call can give them their types. */
#include "system.h"

/* The compiler must not see that the parameters are unused. */
#define OPAQUE __attribute__((optnone, noinline))

#if defined WMAIN

API int *__p___argc(void);
API wchar_t ***__p___wargv(void);

// want on *-wmain: int wide_main(int, wchar_t **)
OPAQUE int wide_main(int argc, wchar_t **argv) { return argv[0] = 0, rand(); }

void start(void) {
    wchar_t **argv = *__p___wargv();
    exit(wide_main(*__p___argc(), argv));
}

#elif defined WINMAIN

extern char __ImageBase;
API char *GetCommandLineA(void);

// want on *-winmain: int window_main(const? _ *, const? _ *, const? char *, int)
OPAQUE int WINAPI window_main(void *instance, void *previous, char *line, int show) { return rand(); }

void start(void) { exit(window_main(&__ImageBase, 0, GetCommandLineA(), 10)); }

#else

// want on *-dll: int library_main(const? _ *, unsigned int, const? _ *)
OPAQUE int WINAPI library_main(void *instance, unsigned reason, void *reserved) { return rand(); }

OPAQUE int WINAPI runtime_main(void *instance, unsigned reason, void *reserved) { return reason == 0 || rand(); }

int WINAPI start(void *instance, unsigned reason, void *reserved) {
    if (!runtime_main(instance, reason, reserved)) return 0;
    int ok = library_main(instance, reason, reserved);
    if (reason == 1 && !ok) {
        library_main(instance, 0, reserved);
        runtime_main(instance, 0, reserved);
    }
    return ok;
}

#endif
