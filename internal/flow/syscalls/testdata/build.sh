#!/usr/bin/env bash
# Builds the fixtures. Needs clang and lld.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p bin
while read -r name triple flags; do
  # shellcheck disable=SC2086
  clang --target="$triple" $flags -O2 -fPIC -shared -nostdlib -fuse-ld=lld -s -Wl,-z,max-page-size=16,-z,norelro calls.c -o "bin/$name"
  chmod -x "bin/$name"
done <<'END'
x86-64 x86_64-linux-gnu
x86-32 i686-linux-gnu
arm64 aarch64-linux-gnu
arm arm-linux-gnueabihf
thumb arm-linux-gnueabihf -mthumb
mips mips-linux-gnu
riscv32 riscv32-linux-gnu -mno-relax
riscv64 riscv64-linux-gnu -mno-relax
END
