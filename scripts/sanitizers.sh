#!/usr/bin/env bash
# Runs the tests of the memory and thread sanitizers. Each builds the standard library and the engine again, which takes
# too long for every change.
set -euo pipefail
source "$(dirname "$0")/tools.sh"
cd "$root"

need_rust
need clang clang libclang-rt-dev
[[ -d $(rustc --print sysroot)/lib/rustlib/src ]] || { has rustup && rustup component add rust-src; } ||
    fail "the source of Rust's library is missing; install the rust-src component"

step cargo test --locked --workspace --all-features --test e2e -- --ignored sanitizers::
