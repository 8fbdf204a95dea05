#!/usr/bin/env bash
# Builds the fixtures. Needs clang, lld, llvm and binutils.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p bin
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

while read -r name base flags; do
  # shellcheck disable=SC2086
  clang $flags -ffreestanding -fno-pic -c board.c -o "$work/board.o"
  ld.lld -N -T board.ld --defsym=BASE="$base" -e reset "$work/board.o" -o "$work/$name"
  llvm-objcopy -O binary "$work/$name" "bin/$name.bin"
  llvm-nm --format=posix --extern-only "$work/$name" | cut -d' ' -f1,3 >"bin/$name.txt"
done <<'END'
m3 0x8004000 --target=thumbv7m-none-eabi -O2
m3-O0 0x8000000 --target=thumbv7m-none-eabi -O0
m0 0 --target=thumbv6m-none-eabi -Os
arm 0x80008040 --target=armv5te-none-eabi -O2
mips 0x9fc00000 --target=mips-none-elf -O2 -mno-abicalls -msoft-float -G0
riscv32 0x8000000 --target=riscv32-none-elf -O2 -march=rv32imac -mno-relax
END
llvm-strip "$work/m3" -o bin/m3.elf
llvm-objcopy -O ihex "$work/m3" bin/m3.hex
(cd bin && objcopy -I ihex -O srec m3.hex m3.srec)
clang --target=thumbv6m-none-eabi -c switch.s -o "$work/switch.o"
ld.lld --oformat=binary -Ttext=0 -e 0 "$work/switch.o" -o bin/switch.bin
chmod -x bin/*
