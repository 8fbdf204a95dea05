#!/usr/bin/env bash
# Builds the stripped files that the tests read. It needs clang, lld, llvm, a JDK, mingw-w64's
# headers and import libraries, and gnu-efi.
set -euo pipefail
cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
mkdir -p bin
jdk=$(dirname "$(dirname "$(readlink -f "$(command -v javac)")")")
touch "$scratch/stdio.h" # jni.h includes it, and uses nothing of it

elf() { # OUTPUT TRIPLE SOURCE FLAGS...
	clang --target="$2" -O2 -w -fPIC -shared -nostdlib -fuse-ld=lld -s -Wl,-z,max-page-size=4096,-z,norelro \
		-I"$scratch" -I"$jdk/include" -I"$jdk/include/linux" "${@:3}" -o "bin/$1"
}
pe() { # OUTPUT CPU SOURCE FLAGS...
	clang --target="$2-w64-mingw32" -O2 -w -nostdlib -fuse-ld=lld -s -Wl,--no-insert-timestamp,--gc-sections -fdata-sections \
		-isystem "/usr/$2-w64-mingw32/include" -L"/usr/$2-w64-mingw32/lib" "${@:3}" -o "bin/$1"
}

elf jni-arm64.so aarch64-linux-android jni.c
elf jni-arm.so armv7a-linux-androideabi jni.c -mthumb
elf jni-x86.so i686-linux-android jni.c
elf jni-x64-O0.so x86_64-linux-gnu jni.c -O0
elf jni-mips.so mips-linux-gnu jni.c
elf python-x64.so x86_64-linux-gnu python.c
elf python-arm.so armv7a-linux-gnueabihf python.c
elf python-riscv64.so riscv64-linux-gnu python.c -mno-relax
elf dlsym-x64.so x86_64-linux-gnu dlsym.c
elf dlsym-arm64-O0.so aarch64-linux-gnu dlsym.c -O0
pe com-x64.dll x86_64 com.c -shared -lole32 -luuid -lkernel32
pe com-x86.dll i686 com.c -shared -lole32 -luuid -lkernel32
pe driver-x64.sys x86_64 driver.c -I/usr/x86_64-w64-mingw32/include/ddk -Wl,--subsystem,native,-e,start -lntoskrnl
pe driver-x86.sys i686 driver.c -I/usr/i686-w64-mingw32/include/ddk -Wl,--subsystem,native,-e,_start@8 -lntoskrnl
pe uefi-x64.efi x86_64 uefi.c -I"${EFI_INCLUDE:-/usr/include/efi}"{,/x86_64} -Wl,-Xlink=-subsystem:efi_application,-e,start
