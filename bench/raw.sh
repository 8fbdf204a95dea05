#!/usr/bin/env bash
# Compares the functions found in a raw image with those found in its ELF file. It needs jq.
#
#   raw.sh RETYPER ELF RAW OPTION...
set -euo pipefail
retyper=${1:?usage: raw.sh RETYPER ELF RAW OPTION...} elf=$2
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
functions() { "$retyper" infer "$@" --format json | jq -r '.functions[] | "\(.address) \(.thumb)"' | sort; }
functions "$elf" >"$work/elf"
functions "$@" >"$work/raw"
awk -v elf="$(wc -l <"$work/elf")" -v raw="$(wc -l <"$work/raw")" -v both="$(comm -12 "$work/elf" "$work/raw" | wc -l)" \
  'BEGIN { printf "ELF %d, raw %d, both %d: found %.1f%%, genuine %.1f%%\n", elf, raw, both, 100 * both / elf, 100 * both / raw }'
