#!/usr/bin/env bash
# Builds the fixtures. Needs Debian's gcc, clang, lld and llvm, and lld-19 for chained fixups.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p bin special
c=(-O1 -fno-stack-protector -fno-ident -fno-optimize-sibling-calls)
link=(-nostdlib -Wl,--build-id,-z,max-page-size=4096)

# elf NAME TARGET FLAG...
elf() {
  local name=$1 cc=(clang "--target=$2" "${c[@]}" "${@:3}")
  "${cc[@]}" -fuse-ld=lld "${link[@]}" -fPIC -shared -Wl,-soname,library.so library.c -o "$work/$name.so"
  "${cc[@]}" -fuse-ld=lld "${link[@]}" -fexceptions -fPIC -shared sample.c "$work/$name.so" -o "bin/$name.so"
  "${cc[@]}" -fno-pic -fno-unwind-tables -fno-asynchronous-unwind-tables -c sample.c -o "bin/$name.o"
}
elf x64 x86_64-linux-gnu
elf x86 i686-linux-gnu
elf arm64 aarch64-linux-gnu
elf thumb armv7a-linux-gnueabihf -mthumb
elf arm armv5te-linux-gnueabi -marm
for packing in relr android; do
  clang "${c[@]}" -fuse-ld=lld "${link[@]}" -fPIC -shared -Wl,--pack-dyn-relocs=$packing sample.c -o bin/x64-$packing.so
done
gcc "${c[@]}" -O2 "${link[@]}" -fexceptions -fno-pie -no-pie -e start sample.c "$work/x64.so" -o bin/x64-fixed
gcc "${c[@]}" "${link[@]}" -DINDIRECT -static -e start sample.c library.c -o bin/x64-static
gcc -m32 "${c[@]}" "${link[@]}" -fno-pic -shared -Wl,-z,notext sample.c -o special/x86-nopic.so
gcc "${c[@]}" "${link[@]}" -fPIE -static-pie -e start sample.c library.c -o "$work/efi.so"
objcopy -j .text -j .data -j .rodata -j .data.rel.ro -j .rela.dyn --rename-section .rela.dyn=.rela \
  -O pei-x86-64 --subsystem efi-app "$work/efi.so" special/x64.efi
gcc "${c[@]}" -fPIC -fcommon -c sample.c -o bin/x64-pic.o

printf 'LIBRARY library.dll\nEXPORTS\nlibrary_call\nlibrary_data DATA\nnumbered @5 NONAME\n' >"$work/library.def"
printf 'LIBRARY late.dll\nEXPORTS\ndelayed\n' >"$work/late.def"
# pe NAME PROCESSOR MACHINE
pe() {
  for library in library late; do llvm-dlltool -m "$3" -d "$work/$library.def" -l "$work/$library.lib"; done
  clang "--target=$2-pc-windows-msvc" "${c[@]}" -c sample.c -o "$work/sample.obj"
  lld-link /nologo /brepro /nodefaultlib /subsystem:console /entry:start /debug:symtab /opt:noref /delayload:late.dll \
    "/implib:$work/out.lib" "$work"/{sample.obj,library.lib,late.lib} "/out:bin/$1.exe"
}
pe x64 x86_64 i386:x86-64
pe x86 i686 i386
pe arm64 aarch64 arm64
clang --target=aarch64-pc-windows-msvc -c hybrid.s -o "$work/hybrid.obj"
lld-link /nologo /brepro /nodefaultlib /dll /noentry "/implib:$work/out.lib" "$work/hybrid.obj" /out:special/hybrid.dll

# macho NAME PROCESSOR FLAG...
macho() {
  local cc=(clang "--target=$2-apple-macos11" "${c[@]}") ld=(ld64.lld-19 -arch "$2" -platform_version macos 11 11 -no_adhoc_codesign)
  "${cc[@]}" -c library.c -o "$work/library.o"
  "${cc[@]}" -fexceptions -c sample.c -o "$work/sample.o"
  "${ld[@]}" -dylib -install_name /usr/lib/library.dylib "$work/library.o" -o "$work/library.dylib"
  "${ld[@]}" -e _start "${@:3}" "$work"/{sample.o,library.dylib} -o "bin/$1.macho"
}
macho x64 x86_64 -no_fixup_chains
macho arm64 arm64 -fixup_chains
chmod -x bin/* special/*
