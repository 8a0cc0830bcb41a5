#!/usr/bin/env bash
# Writes the seeds, and fuzzes the target that is named, or else one of the small ones, from its own.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
[[ ${1:--} != -* ]] || set -- hex_token_20k "$@"
cargo run --quiet --manifest-path "$here/Cargo.toml" --example seeds -- "$here/fuzz/seeds"
exec cargo-chaos run --manifest-path "$here/Cargo.toml" --seeds "$here/fuzz/seeds/$1" "$@"
