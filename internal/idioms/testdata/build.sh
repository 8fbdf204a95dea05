#!/usr/bin/env bash
# Builds bin/PROGRAM.TARGET, stripped, and addresses.txt. Name a folder to keep the unstripped builds.
# Needs Debian's gcc-multilib, gcc-mingw-w64, clang, llvm, lld, lld-19 and libc6-dev-{arm64,armhf,mips,riscv64}-cross.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unstripped=$(realpath "${1:-$work}")
cd "$(dirname "$0")"
mkdir -p bin "$unstripped"
c=(-O2 -Wall -Werror -fno-ident -fno-stack-protector)
elf=('-Wl,-z,noseparate-code,-z,max-page-size=4096,--build-id=none')

# Each of these compiles $source to $object and links it to $output.

native() { # FLAG...
  gcc "${c[@]}" "$@" -c "$source" -o "$object"
  gcc "$@" "${elf[@]}" -Wl,-z,norelro "$object" -o "$output"
}

cross() { # TRIPLE FLAG...
  local lib=/usr/$1/lib cc=(clang "--target=$1" "${@:2}")
  local linker=lld
  [[ $1 == x86_64-* ]] && lib=/usr/lib/$1
  [[ $1 == riscv* ]] && linker=lld-19 # the start-up code needs relaxation
  "${cc[@]}" "${c[@]}" -isystem "/usr/$1/include" -fPIE -c "$source" -o "$object"
  echo 'void *__dso_handle = &__dso_handle;' | "${cc[@]}" -fPIE -xc -c - -o "$work/handle.o"
  "${cc[@]}" "-fuse-ld=$linker" -pie -nostdlib "${elf[@]}" "$lib"/{Scrt1,crti}.o "$work/handle.o" "$object" \
    "$lib"/{libc.so.6,libc_nonshared.a,crtn.o} -o "$output"
}

library() { # TRIPLE FLAG...
  clang "--target=$1" "${@:2}" "${c[@]}" -isystem "/usr/$1/include" -fPIC -c "$source" -o "$object"
  local linker=(ld.lld)
  [[ $1 == armeb* ]] && linker=(ld.lld-19 --be8) # older ones write stubs in the wrong byte order
  "${linker[@]}" -shared -z max-page-size=4096 "$object" -o "$output"
}

freestanding() { # TRIPLE FLAG...
  clang "--target=$1" "${@:2}" "${c[@]}" -ffreestanding -fno-pic -c "$source" -o "$object"
  ld.lld -n -e start "$object" -o "$output"
}

mingw() { # PROCESSOR
  "$1-w64-mingw32-gcc" "${c[@]}" -c "$source" -o "$object"
  "$1-w64-mingw32-gcc" -Wl,--no-insert-timestamp "$object" -lgdi32 -o "$output"
}

msvc() { # PROCESSOR
  local cc=(clang "--target=$1-pc-windows-msvc" "${c[@]}") lib=/usr/$1-w64-mingw32/lib
  "${cc[@]}" -c "$source" -o "$object"
  "${cc[@]}" "-DPROGRAM_$program" -c start.c -o "$work/start.o"
  lld-link /nologo /brepro /lldmingw /safeseh:no /nodefaultlib /subsystem:console /entry:start /debug:symtab \
    "$object" "$work/start.o" "$lib"/lib{msvcrt-os,ucrtbase,kernel32,user32,gdi32}.a "/out:$output"
}

# bare links with no runtime. Whatever the object lacks is imported from one made-up library.
bare() { # PROCESSOR MACHINE LINKER-FLAG COMPILER-FLAG...
  clang "--target=$1-pc-windows-msvc" "${c[@]}" "${@:4}" -c "$source" -o "$object"
  { echo 'LIBRARY runtime.dll' && echo EXPORTS && llvm-nm -uj "$object" | grep -v __ImageBase | sed s/^__imp_//; } >"$work/runtime.def"
  [[ $2 == x86 ]] && sed -i 's/^_//' "$work/runtime.def"
  lld-link /nologo "/machine:$2" "/def:$work/runtime.def" "/out:$work/runtime.lib"
  lld-link /nologo /brepro /safeseh:no /nodefaultlib "$3" /entry:start /debug:symtab "$object" "$work/runtime.lib" "/out:$output"
}

macos() { # PROCESSOR FLAG...
  clang "--target=$1-apple-macos11" "${c[@]}" -c "$source" -o "$object"
  cat >"$work/system.tbd" <<END
--- !tapi-tbd
tbd-version: 4
targets: [$1-macos]
install-name: /usr/lib/libSystem.B.dylib
exports:
  - targets: [$1-macos]
    symbols: [$(llvm-nm -uj "$object" | tr '\n' ,) dyld_stub_binder]
...
END
  ld64.lld-19 -arch "$1" -platform_version macos 11 11 -no_adhoc_codesign -no_uuid -no_exported_symbols "${@:2}" \
    "$object" "$work/system.tbd" -o "$output"
}

# symbols FILE prints the C name and the address of what FILE defines.
symbols() {
  local prefix=
  case $target in macos-* | windows-x86-32-*) prefix='[_@]' ;; esac
  llvm-nm -a --defined-only "$1" |
    sed -nE "s/^0*([0-9a-f]+) [tTdDbBrRsS] $prefix([a-z][a-z_0-9]*)(@[0-9]+)?\$/\2 0x\1/p" | sort -u
}

# build TARGET COMMAND... builds $program and prints its addresses.
build() {
  local target=$1 source=$program.c object=$work/program.o output=$work/program.exe
  "${@:2}"
  cp "$output" "$unstripped/$program.$target"
  llvm-strip "$output" -o "bin/$program.$target"
  chmod -x "bin/$program.$target"
  echo "$program.$target" "$(join -o 2.1,2.2 <(symbols "$object") <(symbols "$output") | xargs)"
}

windows32() {
  build windows-x86-32-mingw mingw i686
  build windows-x86-32-msvc msvc i686
}

windows() {
  windows32
  build windows-x86-64-mingw mingw x86_64
  build windows-x86-64-msvc msvc x86_64
}

export LC_ALL=C SOURCE_DATE_EPOCH=0
{
  for program in calls data paper structs; do
    build linux-x86-64-O0 native -O0
    build linux-x86-64 native
    build linux-x86-32 native -m32
    build linux-arm64 cross aarch64-linux-gnu
    build linux-thumb cross arm-linux-gnueabihf -march=armv7-a -mthumb
    build linux-mips cross mips-linux-gnu
    build linux-riscv64 cross riscv64-linux-gnu
    build macos-x86-64 macos x86_64 -no_fixup_chains
    build macos-arm64 macos arm64 -fixup_chains
    windows
  done
  for program in calls data; do
    build linux-x86-64-nopie native -fno-pie -no-pie
    build linux-x86-64-nounwind native -fno-asynchronous-unwind-tables
  done
  for program in paper structs; do
    build linux-riscv32 library riscv32-linux-gnu -mno-relax -U__linux__ -ffreestanding
  done
  program=data
  build linux-x86-64-O0-nopie-nounwind native -O0 -fno-pie -no-pie -fno-asynchronous-unwind-tables
  for program in floats threads; do
    build linux-x86-64-O0 native -O0
    build linux-x86-64 native
    build linux-x86-64-clang cross x86_64-linux-gnu
    build linux-x86-32 native -m32
    build linux-arm64 cross aarch64-linux-gnu
    build linux-thumb cross arm-linux-gnueabihf -march=armv7-a -mthumb
    build linux-mips cross mips-linux-gnu
    build linux-riscv64 cross riscv64-linux-gnu
    build macos-x86-64 macos x86_64 -no_fixup_chains
    build macos-arm64 macos arm64 -fixup_chains
    build windows-x86-32-msvc msvc i686
    build windows-x86-64-msvc msvc x86_64
  done
  program=threads
  for model in global-dynamic local-dynamic initial-exec; do
    build "linux-x86-64-$model" native -fPIC -shared "-ftls-model=$model"
    build "linux-x86-32-$model" native -m32 -fPIC -shared "-ftls-model=$model"
    build "linux-arm64-$model" library aarch64-linux-gnu "-ftls-model=$model"
    build "linux-thumb-$model" library arm-linux-gnueabihf -march=armv7-a -mthumb "-ftls-model=$model"
  done
  build linux-x86-64-descriptors native -fPIC -shared -mtls-dialect=gnu2
  build linux-x86-32-descriptors native -m32 -fPIC -shared -mtls-dialect=gnu2
  build linux-mips-global-dynamic library mips-linux-gnu
  build linux-riscv64-global-dynamic library riscv64-linux-gnu -mno-relax
  program=softfloat
  build linux-mipsel library mipsel-linux-gnu -ffreestanding -msoft-float
  build linux-riscv64 library riscv64-linux-gnu -ffreestanding -mno-relax -march=rv64imac -mabi=lp64
  build linux-armeb library armebv7a-linux-gnueabi -ffreestanding -msoft-float -march=armv7-a
  build none-mips freestanding mips-elf -DLINKED -msoft-float -mno-abicalls
  build none-riscv32 freestanding riscv32-elf -DLINKED -mno-relax -march=rv32imac
  build none-thumb freestanding thumbv7m-none-eabi -DLINKED
  program=variadic
  build linux-mips cross mips-linux-gnu
  build linux-riscv64 cross riscv64-linux-gnu
  build linux-x86-64 native
  build linux-x86-32 native -m32
  build linux-arm64 cross aarch64-linux-gnu
  build linux-thumb cross arm-linux-gnueabihf -march=armv7-a -mthumb
  build macos-arm64 macos arm64 -fixup_chains
  build windows-x86-32-msvc msvc i686
  build windows-x86-64-msvc msvc x86_64
  build windows-x86-64-mingw mingw x86_64
  build windows-arm64-msvc bare aarch64 arm64 /subsystem:console -Dmain=start
  program=entries
  for processor in i686:x86:x86-32 x86_64:x64:x86-64 aarch64:arm64:arm64; do
    IFS=: read -r triple machine name <<<"$processor"
    build "windows-$name-wmain" bare "$triple" "$machine" /subsystem:console -DWMAIN
    build "windows-$name-winmain" bare "$triple" "$machine" /subsystem:windows -DWINMAIN
    build "windows-$name-dll" bare "$triple" "$machine" /dll
  done
  program=conventions
  build linux-x86-64-O0 native -O0
  build linux-x86-64 native
  build linux-x86-64-clang cross x86_64-linux-gnu
  build windows-x86-64-mingw mingw x86_64
  build windows-x86-64-msvc msvc x86_64
  program=windows
  windows
  program=x86
  build linux-x86-32 native -m32 -fno-pie -no-pie
  windows32
} >"$work/addresses.txt"
sort "$work/addresses.txt" >addresses.txt
