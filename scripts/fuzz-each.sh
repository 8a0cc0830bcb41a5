#!/usr/bin/env bash
# Fuzzes one target of a package, or each in turn up to its first finding: fuzz-each.sh MANIFEST [TARGET] [FLAGS]
set -euo pipefail
manifest=(--manifest-path "$1")
shift

if [[ ${1:--} != -* ]]; then
    exec cargo-chaos run "${manifest[@]}" "$@"
fi
targets=$(cargo-chaos list "${manifest[@]}")
worst=0
while read -r target _; do
    cargo-chaos run "${manifest[@]}" "$target" "$@" </dev/null || worst=$(($? > worst ? $? : worst))
done <<<"$targets"
exit "$worst"
