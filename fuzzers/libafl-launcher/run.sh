#!/usr/bin/env bash
# Builds the fuzzer with Chaos's instrumentation and runs it. It takes no flags.
set -euo pipefail
fuzzer=$(cargo-chaos build --manifest-path "$(dirname "$0")/Cargo.toml" --bin libafl-launcher)
exec "$fuzzer"
