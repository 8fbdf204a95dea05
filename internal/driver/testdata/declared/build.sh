#!/usr/bin/env bash
# Builds each C file here as a stripped library for x86-64 Linux.
set -euo pipefail
cd "$(dirname "$0")"
for source in *.c; do
	gcc -O2 -shared -fPIC -s -nostartfiles -Wl,-z,noseparate-code -o "${source%.c}.so" "$source"
done
