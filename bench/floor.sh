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
  'found>=99.5 genuine>=99 arity>=98 class>=95 exact>=86.5 perfect>=71 distance<=0.36 pointer>=96' \
  'const_r>=87 layout_p>=93 layout>=87 members>=98 identity>=88 stray<=2 globals>=91 sure_p>=96 name_p>=60'
floor '^app-tcsd$' \
  'found>=99.5 genuine>=99 arity>=96.5 class>=96 exact>=70 perfect>=48 distance<=0.3 pointer>=96' \
  'layout_p>=73 layout>=68 members>=98 identity>=82 stray<=6 globals>=51'
floor '^msvc32-attach$' \
  'found>=99 genuine>=98 arity>=90 class>=92 exact>=69 perfect>=50 distance<=0.55 pointer>=88' \
  'const_r>=74 layout_p>=82 layout>=74 members>=86 identity>=70 stray<=35 globals>=38'
exit $status
