#!/usr/bin/env bash
# Fuzzes with the extra stage, unless a target is named: `with_stock_stages` shows the same code without it.
set -euo pipefail
[[ ${1:--} != -* ]] || set -- with_signing "$@"
exec cargo-chaos run --manifest-path "$(dirname "$0")/Cargo.toml" "$@"
