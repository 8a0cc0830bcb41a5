#!/usr/bin/env python3
"""Counts the variants of sqlparser's `Statement` that the corpus holds."""

import json
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
CORPUS = HERE / "fuzz/corpus/statements_survive_printing"


def statement_variants() -> set[str]:
    """The variants of `Statement`, from the crate's source."""
    command = ["cargo", "metadata", "--format-version=1", "--manifest-path", str(HERE / "Cargo.toml")]
    packages = json.loads(subprocess.check_output(command))["packages"]
    manifest = next(Path(package["manifest_path"]) for package in packages if package["name"] == "sqlparser")
    source = (manifest.parent / "src/ast/mod.rs").read_text()
    body = source.split("\npub enum Statement {\n")[1].split("\n}\n")[0]
    return set(re.findall(r"^    ([A-Z]\w*)", body, re.MULTILINE))


def outermost_variant(path: Path) -> str:
    lines = (line for line in path.read_text().split("\n") if not line.startswith("//"))
    return re.split(r"\W", next(lines))[0]


def main() -> None:
    files = list(CORPUS.glob("*.ron"))
    if not files:
        sys.exit("the corpus is empty; run `cargo make fuzz-sql-ast --keep-going --time 60s` first")
    variants = statement_variants()
    missing = sorted(variants - {outermost_variant(path) for path in files})
    print(f"{len(files)} inputs reach {len(variants) - len(missing)} of the {len(variants)} variants of Statement")
    if missing:
        print("not reached:", ", ".join(missing))


if __name__ == "__main__":
    main()
