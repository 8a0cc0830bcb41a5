#!/usr/bin/env bash
# Has other toolchains build and fuzz, since cargo and rustdoc change what Chaos depends on. Each argument is a toolchain
# of rustup's, or a folder with `bin/cargo` and `bin/rustc`. Without any, they are the newest stable Rust and nightly.
set -euo pipefail
source "$(dirname "$0")/tools.sh"

need_rust
(($#)) || set -- stable nightly
toolchains=()
for toolchain in "$@"; do
    [[ -d $toolchain ]] && toolchain=$(realpath "$toolchain")
    toolchains+=("$toolchain")
done
cd "$root"

# One test of each way in, and those of cargo's layout and configuration.
tests=(toolchains:: harnesses::a_borrowing building::a_target_gets building::a_dynamic projects::a_library auto::each_kind)
step cargo test --locked --package cargo-chaos --test e2e --no-run
e2e=$(cargo test --locked --package cargo-chaos --test e2e --no-run 2>&1 | sed -n 's/.*Executable.*(\(.*\))/\1/p')

for toolchain in "${toolchains[@]}"; do
    if [[ ! -d $toolchain ]]; then
        rustup toolchain install --profile minimal --no-self-update "$toolchain" ||
            echo "warning: $toolchain cannot be updated, so the installed one is tried" >&2
        toolchain=$(rustc "+$toolchain" --print sysroot)
    fi
    step "$toolchain/bin/rustc" --version
    step env -u CARGO PATH="$toolchain/bin:$PATH" "$e2e" "${tests[@]}"
done
