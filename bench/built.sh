#!/usr/bin/env bash
# Builds the src group of the corpus. It needs cargo to download the sources, gcc, clang and libssl-dev.
#
#   built.sh LIST DIR [NAME_PATTERN]
#
# Each line of LIST becomes DIR/NAME/binary (stripped) and DIR/NAME/debug. One that exists is kept.
set -euo pipefail
list=$(realpath "$1") dir=$(realpath -m "$2") pattern=${3:-.}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# build OUTPUT COMPILER WORD... runs in the folder of the sources.
build() {
  local output=$1 compiler=$2 word arguments=() headers
  shift 2
  headers=$(mktemp -d "$work/headers.XXXXXX")
  for word; do
    if [[ $word == +* ]]; then
      install -D /dev/null "$headers/${word#+}"
    elif [[ $word != !* && " $* " != *" !$word "* ]]; then
      arguments+=("$word")
    fi
  done
  "$compiler" -g -grecord-gcc-switches -w -fPIC -shared -I"$headers" -ffile-prefix-map="$PWD"=. "${arguments[@]}" -o "$output"
}

while read -r name crate folder command; do
  [[ $name && $name != \#* && $name =~ $pattern && ! -e $dir/$name/binary ]] || continue
  cargo info --quiet "$crate" >/dev/null </dev/null # this unpacks it, and runs none of it
  sources=("${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"${crate/@/-}"*/"$folder")
  mkdir -p "$dir/$name"
  (cd "${sources[0]}" && eval "build \"\$dir/\$name/debug\" $command") # eval expands the patterns
  strip --strip-all -o "$dir/$name/binary" "$dir/$name/debug"
done <"$list"
