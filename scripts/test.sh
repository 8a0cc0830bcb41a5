#!/usr/bin/env bash
# Runs every check and test of the project.
set -euo pipefail
source "$(dirname "$0")/tools.sh"
cd "$root"

need_rust
need_component fmt rustfmt
need_component clippy clippy
need_llvm_tools
need clang clang libclang-rt-dev
need make make
need cmake cmake
need python3 python3
need script bsdutils
need git git
need gdb gdb

fixtures=(--manifest-path crates/cargo-chaos/tests/fixtures/Cargo.toml)
examples=(--manifest-path fuzzers/Cargo.toml)

step cargo fmt --all --check
step cargo fmt "${examples[@]}" --all --check
step cargo fmt "${fixtures[@]}" --all --check

step scripts/imports/test_check.py
step scripts/imports/check.py

step cargo check --locked --workspace
step cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
step env RUSTDOCFLAGS="-D warnings" cargo doc --locked --workspace --all-features --no-deps

# SQLite's C takes minutes to compile.
step cargo clippy --locked "${examples[@]}" --workspace --exclude sqlite --all-targets -- -D warnings
step cargo clippy --locked "${examples[@]}" --package sqlite --no-default-features --all-targets -- -D warnings

# The code that only a fuzz build sees. There the command hands the engine to chaos-fuzz, and here `--extern` does.
engine_dir=$root/target/engine
lint_engine=(env RUSTFLAGS="${RUSTFLAGS:-} --cfg fuzzing --cfg chaos_engine" cargo clippy --locked --all-features)
lint_engine+=(--target-dir "$engine_dir")
step "${lint_engine[@]}" --package chaos-engine --package chaos-execution -- -D warnings
engine=$(ls -t "$engine_dir"/debug/deps/libchaos_engine-*.rmeta | sed -n 1p)
step "${lint_engine[@]}" --package chaos-fuzz -- -D warnings --extern "chaos_engine=$engine"

step cargo test --locked --workspace --all-features
echo "All checks passed in ${SECONDS}s." >&2
