#!/usr/bin/env bash
# Builds the stb group of the corpus from Debian's libstb-dev, with gcc and clang.
#
#   stb.sh DIR [NAME_PATTERN]
#
# Each build becomes DIR/NAME/binary (stripped) and DIR/NAME/debug. One that exists is kept.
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
