#!/usr/bin/env bash
# Fails if accuracy on two small corpus programs falls below what is known to be reachable.
# The bounds lie a little under the scores, because Debian rebuilds its packages now and then.
set -euo pipefail
cd "$(dirname "$0")/.."
corpus=${CORPUS:-${XDG_CACHE_HOME:-$HOME/.cache}/retyper-corpus}
programs='^x64-(nl|vsftpd)$'
floor='found>=99.5,genuine>=99,arity>=97,class>=93.5,exact>=84,perfect>=66,distance<=0.42,pointer>=95'
floor+=',const_r>=84,layout_p>=93,layout>=84,members>=97,identity>=82,globals>=90'

bench/corpus.sh bench/corpus.list "$corpus" "$programs"
go build -o "$corpus/retyper" ./cmd/retyper
go run ./bench/score run -only "$programs" -want "$floor" "$corpus" "$corpus/retyper" infer {} --format json
