#!/usr/bin/env bash
# run.sh [flags of `cargo chaos run`]   fuzzes the parser as a typed target
# run.sh bytes [libFuzzer's flags]      fuzzes it through c/harness.c, and shrinks the crash
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source "$here/../../scripts/tools.sh"
need_chaos_cc

if [[ ${1:-} != bytes ]]; then
    exec cargo-chaos run --manifest-path "$here/Cargo.toml" --sanitizer address "$@"
fi
shift

mkdir -p "$here/fuzz/bytes/corpus"
cd "$here/fuzz/bytes"
chaos-cc -O1 -fsanitize=fuzzer,address "$here/c/harness.c" "$here/c/notebook.c" -o fuzzer
rm -f crash
./fuzzer -exact_artifact_path=crash "$@" corpus && exit 0
[[ -f crash ]] || fail "the fuzzer stopped without a finding"
./fuzzer -minimize_crash=1 -max_total_time=20 -exact_artifact_path=smallest crash
od -Ad -c smallest
exit 1
