/* The handle hierarchy, and integers that may hold pointers (section 2.8 of the paper). */
#include "system.h"

typedef void *HGDIOBJ;
typedef struct brush *HBRUSH;
typedef struct pen *HPEN;
typedef struct window *HWND;
typedef word LPARAM;
API HBRUSH WINAPI CreateSolidBrush(unsigned long);
API HPEN WINAPI CreatePen(int, int, unsigned long);
API int WINAPI DeleteObject(HGDIOBJ);
API HWND WINAPI GetDesktopWindow(void);
API word WINAPI SendMessageA(HWND, unsigned, uword, LPARAM);
API int WINAPI lstrlenW(const wchar_t *);

// want: int discard(HGDIOBJ)
KEEP int discard(HGDIOBJ object) { return DeleteObject(object) * 3; }

// want: HBRUSH make_brush(int)
KEEP HBRUSH make_brush(int grey) { return CreateSolidBrush(grey * 0x010101); }

// want: HPEN make_pen(int)
KEEP HPEN make_pen(int width) { return CreatePen(0, width, 0); }

// want: int discard_both(HBRUSH, HPEN)
KEEP int discard_both(HBRUSH brush, HPEN pen) { return discard(brush) * discard(pen); }

// want: int notify(HWND, int, LPARAM)
KEEP int notify(HWND window, unsigned message, LPARAM value) { return (int)SendMessageA(window, message, 0, value) * 3; }

// want: int notify_text(HWND, const? char *)
KEEP int notify_text(HWND window, const char *text) { return notify(window, 12, (LPARAM)text) * atoi(text); }

// want: int notify_number(HWND, int)
KEEP int notify_number(HWND window, int n) { return notify(window, 1026, n) * n; }

// want: int wide_length(const wchar_t *)
KEEP int wide_length(const wchar_t *s) { return lstrlenW(s) * 3; }

int main(int argc, char **argv) {
    printf("%d\n", discard_both(make_brush(argc), make_pen(argc)));
    printf("%d %d\n", notify_text(GetDesktopWindow(), argv[1]), notify_number(GetDesktopWindow(), argc));
    printf("%d\n", wide_length(L"wide"));
    return 0;
}
