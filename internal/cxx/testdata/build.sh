#!/usr/bin/env bash
# Builds the stripped fixtures in bin. Needs Debian's g++, clang and lld.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p bin
flags=(-O2 -std=c++17 -fno-ident -fno-stack-protector -shared -fPIC -nostdlib -s shapes.cpp
  '-Wl,-z,noseparate-code,-z,max-page-size=4096,--build-id=none')

g++ "${flags[@]}" -o bin/exported.x86-64
g++ "${flags[@]}" -fvisibility=hidden -o bin/hidden.x86-64
for target in i686-linux-gnu aarch64-linux-gnu arm-linux-gnueabihf; do
  cxx=(clang++ "--target=$target" -fuse-ld=lld -fsized-deallocation "${flags[@]}")
  [[ $target == arm-* ]] && cxx+=(-march=armv7-a -mthumb)
  "${cxx[@]}" -o "bin/exported.${target%%-*}"
  "${cxx[@]}" -fvisibility=hidden -o "bin/hidden.${target%%-*}"
done
chmod -x bin/*
