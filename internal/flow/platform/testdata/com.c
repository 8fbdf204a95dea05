#define COBJMACROS
#include <windows.h>
#include <initguid.h>
#include <shlobj.h>

__declspec(dllexport) HRESULT make_link(const wchar_t *target, const wchar_t *where) {
    IShellLinkW *link;
    IPersistFile *file;
    HRESULT status = CoCreateInstance(&CLSID_ShellLink, 0, CLSCTX_INPROC_SERVER, &IID_IShellLinkW, (void **)&link);
    if (FAILED(status)) return status;
    IShellLinkW_SetPath(link, target);
    status = IShellLinkW_QueryInterface(link, &IID_IPersistFile, (void **)&file);
    if (SUCCEEDED(status)) {
        status = IPersistFile_Save(file, where, TRUE);
        IPersistFile_Release(file);
    }
    IShellLinkW_Release(link);
    return status;
}

__declspec(dllexport) ULONG spool(const void *data, ULONG n) {
    IStream *stream;
    ULONG done = 0;
    if (FAILED(CreateStreamOnHGlobal(0, TRUE, &stream))) return 0;
    IStream_Write(stream, data, n, &done);
    IStream_Release(stream);
    return done;
}

/* Nothing says what the object is, but the GUID shows QueryInterface. */
__declspec(dllexport) int is_dirty(IUnknown *object) {
    IPersistFile *file;
    if (FAILED(IUnknown_QueryInterface(object, &IID_IPersistFile, (void **)&file))) return 0;
    return IPersistFile_IsDirty(file) == S_OK;
}

/* The pointer is kept in an object. */
struct shortcut { int uses; IShellLinkW *link; };

__attribute__((noinline)) static HRESULT init(struct shortcut *s) {
    return CoCreateInstance(&CLSID_ShellLink, 0, CLSCTX_INPROC_SERVER, &IID_IShellLinkW, (void **)&s->link);
}

__declspec(dllexport) __attribute__((noinline)) int describe(struct shortcut *s, const wchar_t *text) {
    s->uses++;
    return IShellLinkW_SetDescription(s->link, text) == S_OK;
}

__declspec(dllexport) int create(struct shortcut *s, const wchar_t *text) { return SUCCEEDED(init(s)) && describe(s, text); }

static HANDLE (WINAPI *create_file)(LPCWSTR, DWORD, DWORD, LPSECURITY_ATTRIBUTES, DWORD, DWORD, HANDLE);
static void (WINAPI *get_system_info)(SYSTEM_INFO *);

__declspec(dllexport) void resolve(HMODULE kernel) {
    create_file = (void *)GetProcAddress(kernel, "CreateFileW");
    get_system_info = (void *)GetProcAddress(kernel, "GetSystemInfo");
}

__declspec(dllexport) int exists(const wchar_t *path) {
    return create_file(path, GENERIC_READ, 1, 0, OPEN_EXISTING, 0, 0) != INVALID_HANDLE_VALUE;
}

__declspec(dllexport) unsigned processors(void) {
    SYSTEM_INFO info;
    get_system_info(&info);
    return info.dwNumberOfProcessors;
}

BOOL WINAPI DllMainCRTStartup(HINSTANCE instance, DWORD reason, void *reserved) { return TRUE; }
