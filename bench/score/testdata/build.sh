#!/usr/bin/env bash
# Builds the PDB fixtures, each a corpus entry. Needs clang and lld.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp pdb.cpp "$work"

for arch in x86_64 i686; do
  (
    cd "$work"
    clang --target="$arch-windows-msvc" -g -gcodeview -fstandalone-debug -fno-rtti -ffunction-sections -fno-addrsig \
      -fdebug-compilation-dir=. -fcoverage-compilation-dir=. -c pdb.cpp -o pdb.obj
    lld-link /dll /noentry /nodefaultlib /debug /opt:noref,icf /Brepro /pdbaltpath:pdb.pdb /pdbsourcepath:/ /out:pdb.dll pdb.obj
  )
  mkdir -p "pdb/$arch"
  install -m 644 "$work/pdb.dll" "pdb/$arch/binary"
  install -m 644 "$work/pdb.pdb" "pdb/$arch/debug"
done
