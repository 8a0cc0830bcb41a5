#!/usr/bin/env bash
# Fuzzes the target that is named, or else each in turn.
set -euo pipefail
exec "$(dirname "$0")/../../scripts/fuzz-each.sh" "$(dirname "$0")/Cargo.toml" "$@"
