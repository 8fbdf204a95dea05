#!/usr/bin/env bash
# Builds the stb group of the corpus from Debian's libstb-dev, with gcc and clang.
#
#   stb.sh DIR [NAME_PATTERN]
#
# Each build becomes DIR/NAME/binary (stripped) and DIR/NAME/debug. One that exists is kept.
# A static one also gets DIR/NAME/called, the library functions that its own code uses.
#
# The builds stb-static-* need musl-tools. The builds unseen-* have C libraries that no shipped pattern
# was made from. They are built only if the pattern names them, and need micromamba and ziglang from PyPI.
set -euo pipefail
dir=$(realpath -m "${1:?usage: stb.sh DIR [NAME_PATTERN]}") pattern=${2:-.}
[[ -e /usr/include/stb/stb_image.h ]] || { echo "stb.sh needs the package libstb-dev" >&2; exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

for library in image image_write image_resize truetype rect_pack vorbis ds sprintf dxt perlin c_lexer hexwave; do
  printf '#define STB_%s_IMPLEMENTATION\n#include <stb/stb_%s.h>\n' "${library^^}" "$library" >"stb_$library.c"
done
cat >main.c <<'EOF'
#include <stb/stb_image.h>
#include <stb/stb_image_write.h>

int main(int argc, char **argv) {
  int width, height, channels;
  unsigned char *pixels = argc == 3 ? stbi_load(argv[1], &width, &height, &channels, 0) : 0;
  return !pixels || !stbi_write_png(argv[2], width, height, channels, pixels, 0);
}
EOF

# build NAME COMPILER ARGUMENT...
# The scorer tells an unoptimised build by the switches that the compiler records.
build() {
  local name=$1 compiler=$2
  shift 2
  [[ $name =~ $pattern && ! -e $dir/$name/binary ]] || return 0
  mkdir -p "$dir/$name"
  "$compiler" -g -grecord-gcc-switches -w -ffile-prefix-map="$work"=. "$@" stb_*.c -lm -o "$dir/$name/debug"
  local remove=()
  [[ $name != stb-nounwind ]] || remove=(-R .eh_frame -R .eh_frame_hdr)
  strip --strip-all "${remove[@]}" -o "$dir/$name/binary" "$dir/$name/debug"
}

for level in O0 O2 O3 Os; do
  for compiler in gcc clang; do
    build "stb-$compiler-$level" "$compiler" "-$level" -fPIC -shared
  done
done
build stb-nopie gcc -O2 -fno-pie -no-pie main.c
build stb-nounwind gcc -O2 -fPIC -shared -fno-asynchronous-unwind-tables -fno-unwind-tables -Wl,--no-eh-frame-hdr

# static NAME LINK_FLAGS COMPILER...
static() {
  local name=$1 flags
  read -ra flags <<<"$2"
  shift 2
  [[ $name =~ $pattern && ! -e $dir/$name/binary ]] || return 0
  mkdir -p "$dir/$name" "$name" include
  ln -sfn /usr/include/stb include/stb
  (cd "$name" && "$@" -g -w -O2 -I ../include -ffile-prefix-map="$work"=. -c ../stb_*.c ../main.c)
  nm --undefined-only --format=just-symbols "$name"/*.o | sort -u |
    comm -23 - <(nm --defined-only --format=just-symbols "$name"/*.o | sort -u) >"$dir/$name/called"
  "$@" "${flags[@]}" "$name"/*.o -lm -o "$dir/$name/debug"
  strip --strip-all -o "$dir/$name/binary" "$dir/$name/debug"
}

static stb-static-glibc -static gcc -fno-pie
static stb-static-pie -static-pie gcc -fpie
static stb-static-musl -static musl-gcc -fno-pie

[[ $pattern != . ]] || exit 0
for version in 2.17 2.28 2.34 2.39; do
  [[ unseen-glibc-$version =~ $pattern && ! -e $dir/unseen-glibc-$version/binary ]] || continue
  micromamba create -qy -p "$work/$version" -c conda-forge "sysroot_linux-64=$version"
  root=$work/$version/x86_64-conda-linux-gnu/sysroot
  # gcc 12's unwinder wants a function of glibc 2.35. The program is never run.
  static "unseen-glibc-$version" '-static -Wl,--unresolved-symbols=ignore-all' gcc -fno-pie --sysroot="$root" -B "$root/usr/lib64"
done
static unseen-musl-zig -static python3 -m ziglang cc -target x86_64-linux-musl -fno-sanitize=all -Wno-implicit-function-declaration
