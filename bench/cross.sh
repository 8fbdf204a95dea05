#!/usr/bin/env bash
# Builds the cross group of the corpus: Debian's libstb-dev for MIPS and RISC-V, and for x86 to compare with.
#
#   cross.sh DIR [NAME_PATTERN]
#
# Each build becomes DIR/NAME/binary (stripped) and DIR/NAME/debug. One that exists is kept. It needs clang, lld, llvm,
# gcc-12-mips-linux-gnu, gcc-12-riscv64-linux-gnu, and libc6-dev-{mips,riscv64,i386}-cross. Debian cannot install those
# compilers beside gcc-multilib, which the tests need: unpack them with dpkg-deb -x, or use another machine.
set -euo pipefail
dir=$(realpath -m "${1:?usage: cross.sh DIR [NAME_PATTERN]}") pattern=${2:-.}
[[ -e /usr/include/stb/stb_image.h ]] || { echo "cross.sh needs the package libstb-dev" >&2; exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Debian has no C library for riscv32 or for soft-float MIPS. The headers of their relatives serve, but for one file.
mkdir -p include/gnu
ln -s /usr/include/stb include/stb
touch include/gnu/stubs-{ilp32d,o32_soft}.h
for library in image image_write image_resize truetype rect_pack vorbis ds sprintf dxt perlin c_lexer hexwave; do
  printf '#define STB_%s_IMPLEMENTATION\n#include <stb/stb_%s.h>\n' "${library^^}" "$library" >"stb_$library.c"
done
echo 'int main(void) { return 0; }' >main.c

# build NAME HEADERS COMPILER ARGUMENT...
build() {
  local name=cross-$1 headers=/usr/$2-linux-gnu/include compiler=$3
  shift 3
  [[ $name =~ $pattern && ! -e $dir/$name/binary ]] || return 0
  [[ -d $headers ]] || headers=/usr/include
  mkdir -p "$dir/$name"
  "$compiler" -gdwarf-4 -grecord-gcc-switches -w -ffile-prefix-map="$work"=. -DSTBI_NO_SIMD -Iinclude -isystem "$headers" \
    stb_*.c "$@" -o "$dir/$name/debug"
  local strip=--strip-all
  [[ $name != *-router ]] || strip=--strip-sections
  llvm-objcopy "$strip" "$dir/$name/debug" "$dir/$name/binary"
}

library=(-fPIC -shared -nostdlib)
for level in O0 O2 Os; do
  build "x86-64-gcc-$level" x86_64 gcc "-$level" "${library[@]}"
  build "x86-32-gcc-$level" i686 gcc -m32 "-$level" "${library[@]}"
  build "mips-gcc-$level" mips mips-linux-gnu-gcc-12 "-$level" "${library[@]}"
  build "riscv64-gcc-$level" riscv64 riscv64-linux-gnu-gcc-12 "-$level" "${library[@]}"
  build "riscv32-gcc-$level" riscv64 riscv64-linux-gnu-gcc-12 -march=rv32gc -mabi=ilp32d "-$level" "${library[@]}"
done
clang=(-O2 -fuse-ld=lld "${library[@]}")
build x86-64-clang-O2 x86_64 clang "${clang[@]}"
build x86-32-clang-O2 i686 clang -m32 "${clang[@]}"
build mips-clang-O2 mips clang --target=mips-linux-gnu "${clang[@]}"
build riscv64-clang-O2 riscv64 clang --target=riscv64-linux-gnu -mno-relax "${clang[@]}"
build riscv32-clang-O2 riscv64 clang --target=riscv32-linux-gnu -mno-relax "${clang[@]}"

# As a router has it: a program at a fixed address, with soft floats, branch-likely, and no section headers.
build mips-router mips mips-linux-gnu-gcc-12 -Os -march=24kc -msoft-float -mbranch-likely -fno-pic -no-pie -mplt \
  -Wl,--no-warn-mismatch main.c -lm -shared-libgcc
