#!/usr/bin/env bash
# Builds names.c for the tests of this package.
set -euo pipefail
cd "$(dirname "$0")"
flags=(-shared -fPIC -nostdlib -s -fno-stack-protector -fno-builtin "-Wl,-z,noseparate-code,-z,norelro,-z,max-page-size=4096" names.c)
gcc -O2 "${flags[@]}" -o gcc-x86-64.so
gcc -O0 "${flags[@]}" -o gcc-x86-64-O0.so
clang -O2 -fuse-ld=lld "${flags[@]}" -o clang-x86-64.so
clang -O2 -fuse-ld=lld --target=aarch64-linux-gnu "${flags[@]}" -o clang-arm64.so
clang -O2 -fuse-ld=lld --target=i686-linux-gnu "${flags[@]}" -o clang-x86-32.so
