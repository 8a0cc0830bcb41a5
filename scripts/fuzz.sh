#!/usr/bin/env bash
# Fuzzes one of the examples: scripts/fuzz.sh NAME [TARGET] [flags of `cargo chaos run`]
set -euo pipefail
source "$(dirname "$0")/tools.sh"

example=$root/fuzzers/${1:-}
if [[ $# -eq 0 || ! -f $example/Cargo.toml ]]; then
    names=$(cd "$root/fuzzers" && dirname -- */Cargo.toml | xargs)
    fail "usage: scripts/fuzz.sh NAME [TARGET] [FLAGS], where NAME is one of: $names"
fi
shift

need_rust
build_tool cargo-chaos

# An example that needs more than `cargo chaos run` brings its own script.
if [[ -x $example/run.sh ]]; then
    exec "$example/run.sh" "$@"
fi

manifest=(--manifest-path "$example/Cargo.toml")
targets=$(cargo-chaos list "${manifest[@]}")
names_target() { grep -qxF -f <(printf '%s\n' --all --help "$targets") <<<"$(printf '%s\n' "$@")"; }
if [[ $targets != *$'\n'* || ${1:--} != -* ]] || names_target "$@"; then
    exec cargo-chaos run "${manifest[@]}" "$@"
fi

# There are several targets and none is named, so each has its turn.
[[ " $* " =~ \ --(time|runs)[\ =] ]] || set -- --time 30s "$@"
trap 'exit "$worst"' INT
worst=0
for target in $targets; do
    status=0
    cargo-chaos run "$target" "${manifest[@]}" "$@" || status=$?
    ((status < 2)) || exit "$status"
    worst=$((status > worst ? status : worst))
done
exit "$worst"
