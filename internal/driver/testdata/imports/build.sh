#!/usr/bin/env bash
# Builds user.so for x86-64 Linux, against two empty libraries.
set -euo pipefail
cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
for name in libz.so.1 libacme.so.2; do
	gcc -shared -nostdlib -Wl,-soname,$name -x c /dev/null -o "$scratch/$name"
done
gcc -O2 -shared -fPIC -s -nostartfiles -Wl,-z,noseparate-code,-z,norelro,--no-as-needed user.c "$scratch"/lib* -o user.so
