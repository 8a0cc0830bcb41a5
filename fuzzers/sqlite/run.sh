#!/usr/bin/env bash
# Takes the flags of `cargo chaos run`. The library is C, so its coverage needs chaos-cc.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source "$here/../../scripts/tools.sh"
need_chaos_cc
exec cargo-chaos run --manifest-path "$here/Cargo.toml" "$@"
