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
exec cargo-chaos run --manifest-path "$example/Cargo.toml" "$@"
