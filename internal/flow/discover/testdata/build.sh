#!/usr/bin/env bash
# Builds the fixtures. Needs Debian's clang, lld and llvm.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p bin

# pe SOURCE PROCESSOR OUTPUT LINK_FLAG...
pe() {
  clang "--target=$2-pc-windows-msvc" -O1 -fno-rtti -w -c "$1" -o "$work/pe.obj"
  lld-link /nologo /brepro /nodefaultlib /dll /noentry /debug:symtab /opt:noref /opt:noicf "/implib:$work/out.lib" "${@:4}" \
    "$work/pe.obj" "/out:bin/$3"
}
printf 'LIBRARY library.dll\nEXPORTS\nimported\n' >"$work/library.def"
llvm-dlltool -m i386:x86-64 -d "$work/library.def" -l "$work/library.lib"
pe msvc64.s x86_64 msvc64 "$work/library.lib" /export:chained=chained_thunk
pe msvc32.s i686 msvc32 /safeseh:no
pe merged.s i686 merged /safeseh:no
pe msvcarm.s aarch64 msvcarm
pe funclets.cc x86_64 funclets-x64
pe funclets.cc i686 funclets-x86 /safeseh:no
pe funclets.cc aarch64 funclets-arm64

# elf NAME TARGET_AND_FLAGS LINK_FLAG...
elf() {
  # shellcheck disable=SC2086
  clang --target=$2 -c "$1.s" -o "$work/elf.o"
  ld.lld -N "${@:3}" "$work/elf.o" -o "bin/$1"
}
elf thunks x86_64-linux-gnu -e 0
elf outlined aarch64-linux-gnu -e 0
elf cortexm thumbv7m-none-eabi -e 0 -Ttext=0
elf ehabi armv7a-none-eabi -e 0
elf boot armv7a-none-eabi -e 0 -Ttext=0
elf mips mips-linux-gnu -e 0
elf riscv "riscv64-linux-gnu -mno-relax"
clang --target=mipsel-linux-gnu -O1 -fPIC -shared -nostdlib -fuse-ld=lld -Wl,-z,max-page-size=4096 compact.c -o bin/compact
clang --target=x86_64-linux-gnu -c module.s -o bin/module
chmod -x bin/*
