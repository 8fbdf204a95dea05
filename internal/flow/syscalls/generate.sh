#!/usr/bin/env bash
# Writes numbers/ from Debian's kernel headers. It needs apt-get and clang, and installs nothing.
set -euo pipefail
out=$PWD/numbers work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

while read -r table debian triple; do
  apt-get -qq download "linux-libc-dev-$debian-cross"
  dpkg-deb -x "linux-libc-dev-$debian-cross"_*.deb "$table"
  cpp=(clang --target="$triple" -nostdinc -I "$(echo "$table"/usr/*/include)" -include asm/unistd.h -E -P -x c)
  "${cpp[@]}" -dM /dev/null | sed -En 's/^#define __NR_([a-z0-9_]+) .*/"\1" __NR_\1/p' | "${cpp[@]}" - |
    while read -r name number; do
      [[ $name =~ ^\"(syscalls|arch_specific_syscall|syscall_base)\"$ || $name != \"* ]] || echo "$((number)) ${name//\"/}"
    done | sort -k1,1n -k2 | sort -snu >"$out/$table.txt"
done <<'END'
x86-64 amd64 x86_64-linux-gnu
x86-32 i386 i686-linux-gnu
arm64 arm64 aarch64-linux-gnu
arm armhf arm-linux-gnueabihf
mips mipsel mipsel-linux-gnu
riscv32 riscv64 riscv32-linux-gnu
riscv64 riscv64 riscv64-linux-gnu
END
