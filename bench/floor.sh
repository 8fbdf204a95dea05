#!/usr/bin/env bash
# Fails if accuracy on a few small corpus programs falls below what is known to be reachable.
# The bounds lie a little under the scores, because Debian rebuilds its packages now and then.
set -euo pipefail
cd "$(dirname "$0")/.."
corpus=${CORPUS:-${XDG_CACHE_HOME:-$HOME/.cache}/retyper-corpus}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/" ./cmd/retyper ./bench/score
status=0

# floor PROGRAMS BOUNDS... holds the means of one group to its bounds. Later groups run even if it fails.
floor() {
  local programs=$1
  shift
  bench/corpus.sh bench/corpus.list "$corpus" "$programs"
  "$work/score" run -only "$programs" -want "$*" "$corpus" "$work/retyper" infer {} --format json || status=1
}

floor '^x64-(nl|vsftpd)$' \
  'found>=99.5 genuine>=99 arity>=97 class>=93.5 exact>=84 perfect>=66 distance<=0.42 pointer>=95' \
  'const_r>=84 layout_p>=93 layout>=84 members>=97 identity>=82 stray<=2 globals>=90'
floor '^app-tcsd$' \
  'found>=99.5 genuine>=99 arity>=96.5 class>=96 exact>=38 perfect>=32 distance<=1.28 pointer>=94' \
  'layout_p>=63 layout>=59 members>=97 identity>=78 stray<=45 globals>=49'
floor '^msvc32-attach$' \
  'found>=97 genuine>=90 arity>=80 class>=70 exact>=50 perfect>=36 distance<=1.52 pointer>=60' \
  'const_r>=25 layout_p>=72 layout>=50 members>=89 identity>=62 stray<=40 globals>=38'
exit $status
