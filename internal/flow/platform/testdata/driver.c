#include <ntddk.h>

static NTSTATUS NTAPI on_control(DEVICE_OBJECT *device, IRP *irp) {
    irp->IoStatus.Information = ++*(ULONG *)device->DeviceExtension;
    IoCompleteRequest(irp, IO_NO_INCREMENT);
    return STATUS_SUCCESS;
}

static NTSTATUS NTAPI refuse(DEVICE_OBJECT *device, IRP *irp) { return STATUS_NOT_SUPPORTED; }
static void NTAPI on_unload(DRIVER_OBJECT *driver) { IoDeleteDevice(driver->DeviceObject); }
static NTSTATUS NTAPI on_add(DRIVER_OBJECT *driver, DEVICE_OBJECT *below) { return STATUS_SUCCESS; }

__attribute__((noinline)) static void set_routines(DRIVER_OBJECT *driver) {
#pragma clang loop unroll(disable) vectorize(disable)
    for (int i = 0; i <= IRP_MJ_MAXIMUM_FUNCTION; i++) driver->MajorFunction[i] = refuse;
    driver->MajorFunction[IRP_MJ_DEVICE_CONTROL] = on_control;
    driver->DriverExtension->AddDevice = on_add;
}

__attribute__((noinline)) NTSTATUS NTAPI DriverEntry(DRIVER_OBJECT *driver, UNICODE_STRING *path) {
    DEVICE_OBJECT *device;
    set_routines(driver);
    driver->DriverUnload = on_unload;
    return IoCreateDevice(driver, 4, path, FILE_DEVICE_UNKNOWN, 0, FALSE, &device);
}

volatile ULONG cookie;

NTSTATUS NTAPI start(DRIVER_OBJECT *driver, UNICODE_STRING *path) {
    cookie++;
    return DriverEntry(driver, path);
}
