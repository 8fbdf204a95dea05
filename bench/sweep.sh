#!/usr/bin/env bash
# Runs Retyper on real Debian binaries, and fails on a crash, a hang, an internal error or a header
# that does not compile. Needs retyper, clang and jq on the PATH. Nothing is installed.
#
#   sweep.sh DIR [BATCH_OPTION...]
#
# The packages of sweep.list are unpacked in DIR/root, and the results go to DIR/out. Run it again to resume.
set -euo pipefail
list=$(realpath "$(dirname "$0")/sweep.list") dir=$(realpath -m "$1")
shift
architectures=(amd64 i386 arm64 armhf)

download() {
  local state=$dir/apt arch packages wanted=() deb
  mkdir -p "$state"/{lists/partial,cache/archives/partial,root}
  touch "$state/status"
  local apt=(apt-get -qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache"
    -o "Dir::State::status=$state/status" -o APT::Sandbox::User="$(id -un)")
  for arch in "${architectures[@]}"; do
    apt+=(-o "APT::Architectures::=$arch")
    packages=$(awk -v a="$arch" '$1 == a || $1 == "each" { for (i = 2; i <= NF; i++) print $i ":" a }' "$list")
    mapfile -t -O "${#wanted[@]}" wanted <<<"$packages"
  done
  "${apt[@]}" update
  (cd "$state" && "${apt[@]}" download "${wanted[@]}")
  for deb in "$state"/*.deb; do dpkg-deb -x "$deb" "$state/root/$(basename "$deb" .deb)"; done
  mv "$state/root" "$dir/root"
}

[[ -d $dir/root ]] || download
cd "$dir"
retyper batch root -o out --format c "$@"
jq -c 'select(.same_as == null)' out/summary.jsonl >distinct.jsonl

# A refusal is no failure, unless it hides a panic.
jq -r 'select(.status != "ok" and (.status != "error" or (.error | contains("internal error")))) | "\(.path): \(.error)"' \
  distinct.jsonl >failures
# The summary only counts warnings, so files that have some are run again.
jq -r 'select(.warnings > 0) | .path' distinct.jsonl | while read -r path; do
  retyper -q "$path" --format json |
    jq -r --arg path "$path" '.warnings[].message | select(contains("internal error")) | "\($path): \(.)"'
done >>failures

declare -A triples=([x86-64]=x86_64-linux-gnu [x86-32]=i686-linux-gnu [arm64]=aarch64-linux-gnu [arm]=arm-linux-gnueabihf)
jq -r 'select(.status == "ok") | "\(.arch)\t\(.output)\t\(.path)"' distinct.jsonl | while IFS=$'\t' read -r arch header path; do
  triple=${triples[$arch]}
  LC_ALL=C read -r -n 2 magic <"$path"
  [[ $magic != MZ ]] || triple=${triple%%-*}-w64-mingw32
  printf '%s\t%s\n' "$triple" "out/$header"
done >headers
for triple in $(cut -f 1 headers | sort -u); do
  echo "$triple: $(grep -c "^$triple" headers) headers"
  grep "^$triple" headers | cut -f 2 |
    xargs -d '\n' clang --target="$triple" -std=c11 -fsyntax-only -fno-builtin -w >>failures 2>&1 ||
    echo "$triple: some headers do not compile" >>failures
done

jq -rs 'group_by(.status)[] | "\(.[0].status): \(length) files, \(map(.instructions // 0) | add) instructions"' distinct.jsonl
cat failures
[[ ! -s failures ]]
