#!/usr/bin/env bash
# Proves that the latest commit can be released. It packages every crate, and installs the commands outside the
# checkout: from those packages, and from a git URL. Each install must find a bug in a new crate and in a C harness.
set -euo pipefail
source "$(dirname "$0")/tools.sh"

need_rust
need git git
need clang clang libclang-rt-dev

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CHAOS_CACHE_DIR=$work/cache
# Shared by these builds, to compile LibAFL less often. An older one could hold stale builds of this version.
export CARGO_TARGET_DIR=$work/target
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")

# expect_status STATUS COMMAND...
expect_status() {
    local wanted=$1 status=0
    shift
    "$@" || status=$?
    ((status == wanted)) || fail "\`$*\` ended with status $status instead of $wanted"
}

# fuzz_new_crate PATTERN [FLAG...]: the dependency that `init` adds with these flags must match the pattern.
fuzz_new_crate() (
    cargo new --quiet --vcs none --lib subject
    cd subject
    cargo chaos init "${@:2}"
    grep -E "^chaos-fuzz = $1" Cargo.toml || fail "init added another dependency: $(tail -1 Cargo.toml)"
    cat >src/lib.rs <<'RUST'
#[cfg(test)]
#[chaos::fuzz]
fn stays_locked(code: u64, word: &str) {
    assert!(code != 0x1234_5678_9abc || word != "unlock");
}
RUST
    cargo test --quiet --test fuzz
    expect_status 1 cargo chaos run stays_locked --seed 1 --runs 1000000 --json >summary.json
    grep -qF '(20015998343868, \"unlock\")' summary.json || fail "the finding is wrong: $(cat summary.json)"
    expect_status 101 cargo test --quiet --lib
)

fuzz_c_harness() {
    cat >harness.c <<'C'
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
    if (size == 6 && memcmp(data, "unlock", 6) == 0) abort();
    return 0;
}
C
    chaos-cc -fsanitize=fuzzer harness.c -o harness
    expect_status 77 ./harness -seed=1 -runs=1000000 -exact_artifact_path=crash
    [[ $(<crash) == unlock ]] || fail "the C harness saved another input"
}

# try_install PATTERN [FLAG...]: uses what is installed in the current folder.
try_install() (
    export PATH="$PWD/bin:$PATH"
    fuzz_new_crate "$@"
    fuzz_c_harness
)

git clone --quiet "$root" "$work/chaos.git"
step cargo package --locked --workspace --exclude chaos-doc-examples --manifest-path "$work/chaos.git/Cargo.toml"

mkdir -p "$work/from-git"
cd "$work/from-git"
step cargo install --locked --root . --git "file://$work/chaos.git" cargo-chaos chaos-cc
step try_install '.*git = "file://.*rev = '

# The unpacked packages stand in for the registry, and nothing else of the repository is left.
rm -rf "$work/chaos.git"
mkdir -p "$work/from-packages/home"
cd "$work/from-packages"
# A project's patches do not reach the engine, so these are the user's. What cargo has downloaded is kept.
ln -s "${CARGO_HOME:-$HOME/.cargo}/registry" home/
cp "${CARGO_HOME:-$HOME/.cargo}/config.toml" home/ 2>/dev/null || true
export CARGO_HOME=$PWD/home
echo "[patch.crates-io]" >>home/config.toml
for package in "$CARGO_TARGET_DIR"/package/*-"$version".crate; do
    tar xzf "$package"
    name=$(basename "$package" "-$version.crate")
    for file in README.md LICENSE-MIT LICENSE-APACHE; do
        [[ -s $name-$version/$file ]] || fail "the package $name has no $file"
    done
    echo "$name.path = \"$name-$version\"" >>home/config.toml
done
for name in cargo-chaos chaos-cc; do
    # This points the package's lock file at the patches, and keeps its other versions.
    cargo fetch --quiet --manifest-path "$name-$version/Cargo.toml"
    step cargo install --locked --root . --path "$name-$version"
done
# `cargo add` asks the registry itself, whatever stands in for it.
step try_install ".*path = .*chaos-fuzz-$version" --path "$PWD/chaos-fuzz-$version"

echo "Both installs work; it took ${SECONDS}s." >&2
