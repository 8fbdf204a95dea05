#!/usr/bin/env bash
# Builds the stripped fixtures in bin. Needs Debian's g++, clang, llvm and lld.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p bin
flags=(-O2 -std=c++17 -fno-ident -fno-stack-protector -shared -fPIC -nostdlib -s shapes.cpp
  '-Wl,-z,noseparate-code,-z,max-page-size=4096,--build-id=none')

g++ "${flags[@]}" -o bin/exported.x86-64
g++ "${flags[@]}" -fvisibility=hidden -o bin/hidden.x86-64
g++ "${flags[@]}" -fvisibility=hidden -O0 -o bin/hidden-O0.x86-64
for target in i686-linux-gnu aarch64-linux-gnu arm-linux-gnueabihf; do
  cxx=(clang++ "--target=$target" -fuse-ld=lld -fsized-deallocation "${flags[@]}")
  [[ $target == arm-* ]] && cxx+=(-march=armv7-a -mthumb)
  "${cxx[@]}" -o "bin/exported.${target%%-*}"
  "${cxx[@]}" -fvisibility=hidden -o "bin/hidden.${target%%-*}"
done

# Microsoft's ABI. Whatever the object lacks is imported from one made-up library.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
microsoft() { # SOURCE PROCESSOR OUTPUT
  clang++ "--target=$2-pc-windows-msvc" -O2 -std=c++17 -fno-exceptions -fno-stack-protector -c "$1" -o "$work/object.o"
  { echo 'LIBRARY runtime.dll' && echo EXPORTS && llvm-nm -uj "$work/object.o" | grep -v __ImageBase | sed s/^__imp_//; } >"$work/runtime.def"
  case $2 in
    i686) machine=x86 && sed -i 's/^_//' "$work/runtime.def" ;;
    x86_64) machine=x64 ;;
    aarch64) machine=arm64 ;;
  esac
  lld-link /nologo "/machine:$machine" "/def:$work/runtime.def" "/out:$work/runtime.lib"
  lld-link /nologo /brepro /dll /noentry /nodefaultlib /safeseh:no "$work"/{object.o,runtime.lib} "/out:$work/shapes.dll"
  mv "$work/shapes.dll" "$3"
}
mkdir -p named
for processor in x86_64 i686; do
  microsoft shapes.cpp "$processor" "bin/microsoft.$processor"
done
for processor in x86_64 i686 aarch64; do
  microsoft account.cpp "$processor" "named/account.$processor"
done
chmod -x bin/* named/*
