#!/usr/bin/env bash
# Unpacks Debian's static C libraries into DIR/ARCHITECTURE. Nothing is installed, and what exists is kept.
#
#   packages.sh DIR
set -euo pipefail
dir=$(realpath -m "${1:?usage: packages.sh DIR}")
state=$dir/.apt
mkdir -p "$state"/{lists/partial,cache/archives/partial}
touch "$state/status"

# unpack FOLDER ARCHITECTURE PACKAGE...
unpack() (
  root=$dir/$1 arch=$2
  shift 2
  [[ ! -d $root ]] || return 0
  apt=(apt-get -qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache" -o "Dir::State::status=$state/status"
    -o APT::Sandbox::User="$(id -un)" -o APT::Get::List-Cleanup=false -o "APT::Architecture=$arch" -o "APT::Architectures=$arch")
  work=$(mktemp -d "$state/work.XXXXXX")
  cd "$work"
  "${apt[@]}" update
  "${apt[@]}" download "$@"
  for package in *.deb; do dpkg-deb -x "$package" files; done
  mv files "$root"
  rm -r "$work"
)

for arch in amd64 i386 arm64 armhf armel mipsel; do
  unpack "$arch" "$arch" libc6-dev musl-dev libgcc-12-dev
done
# Debian 12 has RISC-V only as the target of a cross compiler, and has no musl for it.
unpack riscv64 amd64 libc6-dev-riscv64-cross libgcc-12-dev-riscv64-cross
