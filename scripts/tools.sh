# shellcheck shell=bash
# Shared by the other scripts: installs a missing tool, or names its package where that is not allowed.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
export PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
# The engine of this checkout is built beside the examples, and not in the user's cache folder.
export CHAOS_CACHE_DIR=${CHAOS_CACHE_DIR:-$root/fuzzers/target/cache}

fail() {
    echo "error: $*" >&2
    exit 2
}

step() {
    echo "==> [${SECONDS}s] $*" >&2
    "$@"
}

has() {
    command -v "$1" >/dev/null
}

# need COMMAND PACKAGE...
need() {
    local tool=$1 sudo=()
    shift
    has "$tool" && return
    [[ $EUID -eq 0 ]] || sudo=(sudo --non-interactive)
    if has apt-get && "${sudo[@]}" true 2>/dev/null; then
        echo "Installing $*" >&2
        "${sudo[@]}" apt-get update -qq >&2 || true
        "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" >&2 || true
    fi
    has "$tool" || fail "$tool is missing; install: $*"
}

# need_component CARGO_SUBCOMMAND COMPONENT
need_component() {
    cargo "$1" --version >/dev/null 2>&1 && return
    { has rustup && rustup component add "$2" >&2; } || fail "cargo $1 is missing; install Rust's $2 component"
}

# The coverage tools must be of the LLVM that rustc uses.
need_llvm_tools() {
    local version
    version=$(rustc -vV | sed -n 's/^LLVM version: \([0-9]*\).*/\1/p')
    [[ -x $(rustc --print target-libdir)/../bin/llvm-cov ]] || has "llvm-cov-$version" ||
        { has rustup && rustup component add llvm-tools >&2; } || need "llvm-cov-$version" "llvm-$version"
}

need_rust() {
    local wanted
    wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
    need cc gcc libc6-dev
    has cargo || has rustup || install_rustup
    # The wanted version sorts first unless the installed one is older.
    if ! printf '%s\n' "$wanted" "$(rustc --version 2>/dev/null | cut -d' ' -f2)" | sort -CV; then
        { has rustup && rustup toolchain install --profile minimal "$wanted" >&2; } ||
            fail "Rust $wanted or later is missing; see https://rustup.rs"
        export RUSTUP_TOOLCHAIN=$wanted
    fi
}

install_rustup() {
    need curl curl ca-certificates
    curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs |
        sh -s -- -y --no-modify-path --profile minimal >&2 || fail "Rust is missing; see https://rustup.rs"
}

# build_tool PACKAGE: builds this checkout's commands and puts them first on the PATH.
build_tool() {
    cargo build --manifest-path "$root/Cargo.toml" --target-dir "$root/target" --package "$1" >&2 ||
        fail "$1 did not build"
    export PATH="$root/target/debug:$PATH"
}

# Puts this checkout's chaos-cc first on the PATH. It carries the engine, so it is built optimised.
need_chaos_cc() {
    need clang clang libclang-rt-dev llvm
    local tools=$root/target/chaos-cc
    export PATH="$tools/bin:$PATH"
    cargo install --locked --path "$root/chaos-cc" --target-dir "$root/target" --root "$tools" >&2 ||
        fail "chaos-cc did not build"
}
