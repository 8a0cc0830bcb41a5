"""Generates, in the build folder, the cargo-fuzz projects that the peers are built from.

A project has the sources, dependencies and locked versions of the package that Chaos fuzzes, and one
binary for each target, as `cargo fuzz add` would give it. Nothing in it points into the checkout, so
several checkouts can share one build.
"""

import json
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

from .shell import BENCH, BUILD, mirror, write_if_changed, write_lock
from .targets import Target

STAGE = BUILD / "stage"

MANIFEST = """\
[package]
name = "{name}"
version = "0.0.0"
edition = "2024"
metadata.cargo-fuzz = true

[workspace]

[lib]
name = "subject"

[features]
default = ["arbitrary"]
arbitrary = []
chaos = []

[dependencies]
arbitrary = "1"
libfuzzer-sys = "0.4"
harness = {{ path = "../peers/harness", features = {features} }}
"""
MUTATIS_DEPENDENCIES = 'mutatis = "0.5"\nserde = "1"\n'
MUTATIS_DERIVE = "#[derive(mutatis::Mutate, serde::Serialize, serde::Deserialize)] "
TYPE_DEFINITION = re.compile(r"\bpub (?:enum|struct) (\w+)")


def copy_package(relative: str) -> Path:
    """Mirrors a package of `bench/`."""
    mirror(BENCH / relative, STAGE / relative)
    return STAGE / relative


def project(targets: Sequence[Target], typed: bool) -> Path:
    """Writes the project for targets of one package: for mutatis if `typed`, or else for `arbitrary`."""
    package = targets[0].set.package
    folder = STAGE / (f"{package.name}-mutatis" if typed else package.name)
    copy_package("peers/harness")
    copy_package("targets/tally")
    # cargo-fuzz wants to be run inside a package that is not the fuzz project.
    write_if_changed(STAGE / "Cargo.toml", '[workspace]\nexclude = ["peers", "targets"]\n')

    underivable = recursive_types(package)
    for file in package.glob("src/*.rs"):
        text = add_mutatis_derives(file.read_text(), underivable) if typed else file.read_text()
        write_if_changed(folder / "src" / file.name, text)
    manifest = MANIFEST.format(name=folder.name, features=json.dumps(["mutatis"] if typed else []))
    manifest += (MUTATIS_DEPENDENCIES if typed else "") + dependencies(package)
    for target in targets:
        manifest += f'\n[[bin]]\nname = "{binary_name(target, typed)}"\npath = "bins/{target.name}.rs"\n'
        write_if_changed(folder / "bins" / f"{target.name}.rs", harness(target, typed))
    write_if_changed(folder / "Cargo.toml", manifest)

    write_lock(folder, (package.parent / "Cargo.lock").read_text())
    return folder


def binary_name(target: Target, typed: bool) -> str:
    return f"{target.name}_mutatis" if typed else target.name


def dependencies(package: Path) -> str:
    lines = ""
    for name, spec in tomllib.loads((package / "Cargo.toml").read_text())["dependencies"].items():
        if name == "tally":
            lines += 'tally = { path = "../targets/tally" }\n'
        elif name not in ("arbitrary", "chaos-fuzz", "serde"):
            fields = spec if isinstance(spec, dict) else {"version": spec}
            lines += "".join(f"{name}.{key} = {json.dumps(value)}\n" for key, value in fields.items())
    return lines


def harness(target: Target, typed: bool) -> str:
    function, input_type = target.function, target.input_type
    mutator = ""
    if typed:
        call = f"harness::typed::run(bytes, |input: &{input_type}| {function}(input))"
        mutator = (
            "harness::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {\n"
            f"    harness::typed::mutate::<{input_type}>(data, size, max_size, seed)\n}});\n"
        )
    elif input_type == "Vec<u8>":
        # A user would take `&[u8]`, where `arbitrary` would spend every other byte on the length.
        call = f"harness::Corpus::from({function}(&<[u8]>::to_vec(bytes)))"
    else:
        call = f"harness::with_arbitrary(bytes, |input: &{input_type}| {function}(input))"
    source = f"#![no_main]\nharness::target!(|bytes| {call});\n{mutator}"
    return source.replace("$crate", "subject")


def add_mutatis_derives(source: str, underivable: set[str]) -> str:
    return TYPE_DEFINITION.sub(lambda it: it[0] if it[1] in underivable else MUTATIS_DERIVE + it[0], source)


def recursive_types(package: Path) -> set[str]:
    """The types that are recursive or hold one that is, on which the derive of mutatis fails."""
    mentions: dict[str, set[str]] = {}
    for file in package.glob("src/*.rs"):
        source = file.read_text()
        for match in TYPE_DEFINITION.finditer(source):
            mentions[match[1]] = field_types(source[match.end() :], is_enum="enum" in match[0].split())
    remaining = set(mentions)
    while finite := {name for name in remaining if not mentions[name] & remaining}:
        remaining -= finite
    return remaining


def field_types(rest: str, is_enum: bool) -> set[str]:
    """The words in the body of the definition that `rest` begins with, but for the names of variants."""
    words: set[str] = set()
    depth = 0
    for token in re.findall(r"\w+|[{}()]", re.sub(r"//.*", "", rest)):
        if token in "{(":
            depth += 1
        elif token in "})":
            depth -= 1
            if depth == 0:
                break
        elif depth > int(is_enum):
            words.add(token)
    return words
