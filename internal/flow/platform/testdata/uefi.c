#include <efi.h>

static EFI_BOOT_SERVICES *services;
static EFI_GUID file_system = EFI_SIMPLE_FILE_SYSTEM_PROTOCOL_GUID;

__attribute__((noinline)) static EFI_STATUS open_root(EFI_HANDLE device, EFI_FILE **root) {
    EFI_SIMPLE_FILE_SYSTEM_PROTOCOL *volume;
    EFI_STATUS status = services->HandleProtocol(device, &file_system, (void **)&volume);
    return status ? status : volume->OpenVolume(volume, root);
}

EFI_STATUS start(EFI_HANDLE image, EFI_SYSTEM_TABLE *system) {
    EFI_FILE *root;
    services = system->BootServices;
    system->ConOut->OutputString(system->ConOut, L"hello");
    return open_root(image, &root) ? EFI_NOT_FOUND : root->Close(root);
}
