#!/usr/bin/env bash
# Builds the fixtures. Needs gcc, g++, clang, lld, binutils, dwz and pahole.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p bin
out=$PWD/bin
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp ./*.c ./*.cpp "$work"
cd "$work"

debug=(-O2 -g "-fdebug-prefix-map=$work=.")
shared=("${debug[@]}" -shared -fPIC -nostdlib '-Wl,--build-id,-z,noseparate-code,-z,norelro')
gcc "${shared[@]}" shop.c -o whole.so
strip whole.so -o "$out/shop.so"
objcopy --only-keep-debug --compress-debug-sections=zstd whole.so "$out/shop.debug"
gcc "${shared[@]}" -DOLDER shop.c -o "$out/older.so"
gcc "${shared[@]}" -gdwarf-2 -gstrict-dwarf -gz=zlib-gnu shop.c -o "$out/dwarf2.so"
gcc "${shared[@]}" -gdwarf-4 -fdebug-types-section -m32 shop.c -o "$out/x86.so"
gcc "${debug[@]}" -gdwarf64 -c shop.c -o "$out/shop.o"
g++ "${shared[@]}" -fno-rtti -fno-exceptions classes.cpp -o "$out/classes.so"
clang "${shared[@]}" --target=aarch64-linux-gnu -fuse-ld=lld -Wl,-z,max-page-size=16 shop.c -o "$out/arm64.so"
clang "${debug[@]}" --target=mips-linux-gnu -gdwarf-4 -c shop.c -o "$out/mips.o"
clang "${debug[@]}" --target=x86_64-apple-macos13 -c shop.c -o "$out/darwin.o"

cp whole.so dwz.so
cp "$out/older.so" other.so
dwz -m shared.debug -M /usr/lib/debug/.dwz/shared.debug dwz.so other.so
cp dwz.so shared.debug "$out"

pahole --btf_encode_detached=shop.btf --btf_gen_floats whole.so
gcc "${shared[@]}" module.c -o module.so
pahole --btf_encode_detached=module.btf --btf_base=shop.btf module.so
cp shop.btf module.btf "$out"
objcopy --add-section .BTF=shop.btf "$out/shop.so" "$out/btf.so"

link=(lld-link /dll /noentry /nodefaultlib /Brepro /pdbaltpath:shop.pdb /pdbsourcepath:/)
clang "${debug[@]}" --target=i686-windows-msvc -gcodeview -fdebug-compilation-dir=. -fcoverage-compilation-dir=. -c shop.c -o shop.obj
"${link[@]}" /debug /out:shop.dll shop.obj
cp shop.dll shop.pdb "$out"
clang "${debug[@]}" --target=x86_64-w64-mingw32 -c shop.c -o shop.obj
"${link[@]}" /debug:dwarf /out:mingw.dll shop.obj
cp mingw.dll "$out"
chmod 644 "$out"/*
