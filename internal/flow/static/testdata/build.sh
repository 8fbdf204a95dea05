#!/usr/bin/env bash
# Builds the fixtures. Needs clang, lld and llvm-ar.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p bin
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# library NAME COMPILER...
library() {
  local name=bin/lib$1.a
  shift
  "$@" -c -DQUEUE sdk.c -o "$work/queue.o"
  "$@" -c sdk.c -o "$work/checksum.o"
  rm -f "$name"
  llvm-ar rcD "$name" "$work/queue.o" "$work/checksum.o"
}

for pair in thumb:thumbv7m-none-eabi x86-64:x86_64-linux-gnu; do
  cc=(clang --target="${pair#*:}" -Os -fno-pic -ffunction-sections)
  library "${pair%:*}" "${cc[@]}"
  "${cc[@]}" -static -nostdlib -fuse-ld=lld -s -Wl,-z,max-page-size=16 app.c "bin/lib${pair%:*}.a" -o "bin/${pair%:*}"
  chmod -x "bin/${pair%:*}"
done
clang --target=armv5te-linux-gnueabi -static -nostdlib -fuse-ld=lld -s -Wl,-z,max-page-size=16 bounds.s -o bin/bounds
chmod -x bin/bounds
