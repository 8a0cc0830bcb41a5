#!/usr/bin/env bash
# Runs the puzzles and the tests of each kind of failure as 64-bit ARM code, under qemu. The arguments, if there are
# any, name other end-to-end tests to run.
set -euo pipefail
source "$(dirname "$0")/tools.sh"
cd "$root"

export CHAOS_TEST_TARGET=aarch64-unknown-linux-gnu
need_rust
need aarch64-linux-gnu-gcc gcc-aarch64-linux-gnu libc6-dev-arm64-cross
need qemu-aarch64 qemu-user
[[ -d $(rustc --print target-libdir --target "$CHAOS_TEST_TARGET") ]] ||
    { has rustup && rustup target add "$CHAOS_TEST_TARGET"; } ||
    fail "Rust's library for $CHAOS_TEST_TARGET is missing"

export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64
# In the environment, it also reaches the processes that a target starts.
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu

step cargo test --locked --package chaos-runtime --lib --target "$CHAOS_TEST_TARGET"
# AddressSanitizer needs more of the address space than qemu gives.
(($#)) || set -- search::every_puzzle failures:: --skip address_sanitizer
step cargo test --locked --workspace --all-features --test e2e -- "$@"
