#!/usr/bin/env bash
# Prints a profile with the true signatures of the functions that a corpus binary calls most.
# Usage: bench/declare.sh CORPUS/NAME COUNT. Needs objdump and jq.
set -euo pipefail
entry=$(realpath "$1") count=$2
cd "$(dirname "$0")/.."

called=$(objdump -d --no-show-raw-insn "$entry/binary" |
	awk '$2 == "call" && $3 ~ /^[0-9a-f]+$/ { print "0x" $3 }' | sort | uniq -c | sort -k1,1nr -k2 | awk '{ print $2 }' | jq -Rn '[inputs]')
go run ./bench/score truth "$entry/debug" | jq --argjson called "$called" --argjson count "$count" '
	INDEX(.functions[]; .address) as $at | .functions = ([$called[] | $at[.] // empty] | .[:$count]) | .globals = [] |
	.types |= map(if .kind == "function" then . + {return: 0, params: []} else . end) # the truth has no callback signatures'
