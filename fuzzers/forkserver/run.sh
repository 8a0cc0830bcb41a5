#!/usr/bin/env bash
# Builds the C program as a forkserver target, and fuzzes it. It takes no flags.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source "$here/../../scripts/tools.sh"
need_chaos_cc

mkdir -p "$here/fuzz"
chaos-cc --chaos-forkserver -O2 -D_FORTIFY_SOURCE=2 "$here/c/spooler.c" -o "$here/fuzz/spooler"
fuzzer=$(cargo-chaos build --manifest-path "$here/Cargo.toml" --bin forkserver)
exec "$fuzzer" "$here/fuzz/spooler"
