#!/usr/bin/env bash
# Links a program that calls about a hundred common functions with each shipped C library. It needs clang, lld, llvm
# and binutils-riscv64-linux-gnu. With micromamba, it also links other versions of glibc.
#
#   ports.sh DIR
#
# Each build becomes DIR/common-PORT-LIBRARY, in the form that bench/linked reads.
set -euo pipefail
dir=$(realpath -m "${1:?usage: ports.sh DIR}")
static=$(realpath "$(dirname "$0")/../../internal/flow/static")
packages=${XDG_CACHE_HOME:-$HOME/.cache}/retyper-static
bash "$static/generate/packages.sh" "$packages"
shopt -s nullglob

while read -r port triple flags; do
  root=$packages/$port
  for library in glibc musl; do
    out=$dir/common-$port-$library
    if [[ $library == glibc ]]; then
      libs=("$root"/usr/lib/*-gnu*/ "$root"/usr/*-gnu*/lib/) includes=("$root"/usr/include/*-gnu*/ "$root"/usr/include/ "$root"/usr/*-gnu*/include/)
    else
      libs=("$root"/usr/lib/*-musl*/) includes=("$root"/usr/include/*-musl*/)
    fi
    [[ ${#libs[@]} -gt 0 && ! -e $out/binary ]] || continue
    mkdir -p "$out"
    # shellcheck disable=SC2086
    clang --target="$triple" $flags -O2 -w -nostdlibinc "${includes[@]/#/-I}" -idirafter /usr/include -idirafter /usr/include/x86_64-linux-gnu \
      -c "$static/testdata/common.c" -o "$out/common.o"
    llvm-nm --undefined-only --format=just-symbols "$out/common.o" >"$out/called"
    archives=("${libs[0]}"libm-2*.a)
    [[ ${#archives[@]} -gt 0 ]] || archives=("${libs[0]}libm.a")
    linker=ld.lld strip=llvm-strip
    [[ $port != riscv64 ]] || linker=$triple-ld strip=$triple-strip # lld 14 cannot relax
    "$linker" -static --unresolved-symbols=ignore-all -o "$out/debug" "${libs[0]}"crt{1,i}.o "$out/common.o" \
      --start-group "${archives[@]}" "${libs[0]}libc.a" "$root"/usr/lib/gcc*/*/12/libgcc{,_eh}.a --end-group "${libs[0]}crtn.o"
    "$strip" -o "$out/binary" "$out/debug"
  done
done <<'END'
amd64 x86_64-linux-gnu
i386 i686-linux-gnu
arm64 aarch64-linux-gnu
armhf arm-linux-gnueabihf
armel arm-linux-gnueabi
mipsel mipsel-linux-gnu
riscv64 riscv64-linux-gnu -mno-relax
END

command -v micromamba >/dev/null || exit 0
for version in 2.17 2.28 2.34 2.39; do
  out=$dir/common-unseen-$version root=$packages/glibc-$version/x86_64-conda-linux-gnu/sysroot
  [[ ! -e $out/binary ]] || continue
  mkdir -p "$out"
  [[ -d $root ]] || micromamba create -qy -p "$packages/glibc-$version" -c conda-forge "sysroot_linux-64=$version"
  gcc -O2 -w -fno-pie --sysroot="$root" -c "$static/testdata/common.c" -o "$out/common.o"
  nm --undefined-only --format=just-symbols "$out/common.o" >"$out/called"
  gcc -static --sysroot="$root" -B "$root/usr/lib64" -Wl,--unresolved-symbols=ignore-all "$out/common.o" -lm -lpthread -o "$out/debug"
  strip -o "$out/binary" "$out/debug"
done
