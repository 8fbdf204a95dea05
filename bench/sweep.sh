#!/usr/bin/env bash
# Runs Retyper on real binaries, and fails on a crash, a hang, an internal error, a sign of nonsense or a header
# that does not compile. Needs retyper, go, clang, jq, pip, mvn and unzip on the PATH. Nothing is installed.
#
#   sweep.sh DIR [BATCH_OPTION...]
#
# The packages of sweep.list are unpacked in DIR/root, and the results go to DIR/json and DIR/c. Run it again to resume.
set -euo pipefail
bench=$(realpath "$(dirname "$0")") dir=$(realpath -m "$1")
shift
state=$dir/download architectures=(amd64 i386 arm64 armhf mipsel)

# rows KIND prints the rest of each line of sweep.list that begins with that word.
rows() { sed -n "s/^$1 //p" "$bench/sweep.list"; }

debian() {
  local arch package packages=() deb folders folder
  mkdir -p "$state"/{lists/partial,cache/archives/partial}
  touch "$state/status"
  local apt=(-qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache"
    -o "Dir::State::status=$state/status" -o APT::Sandbox::User="$(id -un)")
  for arch in "${architectures[@]}"; do
    apt+=(-o "APT::Architectures::=$arch")
    for package in $(rows "$arch") $(rows each); do packages+=("$package:$arch"); done
  done
  apt-get "${apt[@]}" update
  apt-get "${apt[@]}" download "${packages[@]}"
  for deb in *.deb; do dpkg-deb -x "$deb" "root/${deb%.deb}"; done
  rows modules | while read -r arch folders; do
    package=$(apt-cache "${apt[@]}" show "linux-image-cloud-$arch:$arch" | awk '$1 == "Depends:" && !seen++ { print $2 }')
    mkdir -p "kernel-$arch" "root/modules-$arch"
    (cd "kernel-$arch" && apt-get "${apt[@]}" download "$package:$arch" && dpkg-deb -x ./*.deb .)
    for folder in $folders; do cp -r "kernel-$arch"/lib/modules/*/kernel/"$folder" "root/modules-$arch"; done
  done
}

wheels() {
  local platforms platform packages wheel
  rows wheel | while read -r platforms packages; do
    for platform in ${platforms//,/ }; do
      # shellcheck disable=SC2086
      pip download -q --disable-pip-version-check --no-deps --only-binary :all: --python-version 3.12 --platform "$platform" $packages
    done
  done
  for wheel in *.whl; do unzip -qo "$wheel" -d "root/${wheel%.whl}"; done
}

maven() {
  local artifact archive
  for artifact in $(rows maven); do mvn -q -B dependency:copy -Dartifact="$artifact" -DoutputDirectory=. >&2; done
  for archive in *.jar *.aar; do unzip -qo "$archive" -x '*.class' -d "root/$archive" 2>/dev/null; done
}

if [[ ! -d $dir/root ]]; then
  mkdir -p "$state/root"
  (cd "$state" && debian)
  (cd "$state" && wheels)
  (cd "$state" && maven)
  mv "$state/root" "$dir/root"
fi
(cd "$bench" && go build -o "$dir/check" ./sweep)
cd "$dir"
for format in json c; do
  retyper batch root -o "$format" --format "$format" "$@"
  jq -c 'select(.same_as == null)' "$format/summary.jsonl" >"$format.jsonl"
done

# A refusal is no failure, unless it hides a panic.
jq -r 'select(.status != "ok" and (.status != "error" or (.error | contains("internal error")))) | "\(.path): \(.error)"' \
  json.jsonl c.jsonl | sort -u >failures
jq -r 'select(.status == "ok") | .path, "json/\(.output)"' json.jsonl | xargs -d '\n' -n 200 ./check >signs
grep -vE -f <(grep '^/' "$bench/sweep.known") signs >>failures || true

declare -A processors=([x86-64]=x86_64 [x86-32]=i686 [arm64]=aarch64 [arm]=arm [mips]=mipsel [riscv32]=riscv32 [riscv64]=riscv64)
jq -r 'select(.status == "ok") | "\(.arch)\t\(.output)\t\(.path)"' c.jsonl | while IFS=$'\t' read -r arch header path; do
  case $(od -An -N2 -tx1 "$path"),$arch in
    *4d\ 5a,*) system=w64-mingw32 ;;
    *7f\ 45,arm) system=linux-gnueabihf ;;
    *7f\ 45,*) system=linux-gnu ;;
    *) system=apple-macos11 ;;
  esac
  processor=${processors[$arch]}
  [[ $arch,$(od -An -j5 -N1 -tu1 "$path") != mips,*2 ]] || processor=mips
  printf '%s\t%s\n' "$processor-$system" "c/$header"
done >headers
for triple in $(cut -f 1 headers | sort -u); do
  echo "$triple: $(grep -c "^$triple" headers) headers"
  grep "^$triple" headers | cut -f 2 |
    xargs -d '\n' clang --target="$triple" -std=c11 -fsyntax-only -fno-builtin -w >>failures 2>&1 ||
    echo "$triple: some headers do not compile" >>failures
done

jq -rs 'group_by(.status)[] | "\(.[0].status): \(length) files, \(map(.instructions // 0) | add) instructions"' json.jsonl
cat failures
[[ ! -s failures ]]
