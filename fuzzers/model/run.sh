#!/usr/bin/env bash
# Fuzzes the target that is named, or else the one with a fault.
set -euo pipefail
[[ ${1:--} != -* ]] || set -- array_vec "$@"
exec cargo-chaos run --manifest-path "$(dirname "$0")/Cargo.toml" "$@"
