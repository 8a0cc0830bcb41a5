#!/usr/bin/env python3
"""Fails if crates, or sibling modules of a crate at any depth, import each other in a circle.

A module stands for everything below it, its unit tests included. A path counts for each module that it passes
through by re-exports. A crate depends on what its manifest lists, for tests too, and on any crate that defines a
symbol which it leaves to the linker.
"""

import argparse
import json
import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from source import Module, Segments, read_crate

# For each importer, what it imports, and the places where it does.
Graph = dict[str, dict[str, list[str]]]
Lookup = tuple[Module, str]
PLACES_SHOWN = 3


def look_up(module: Module, name: str, passed: set[Module], seen: frozenset[Lookup]) -> list[Module | None]:
    """What `name` means in `module`: each a module, or `None` for another item of the crate."""
    if (module, name) in seen:
        return []
    seen |= {(module, name)}
    meanings: list[Module | None] = [module.children[name]] if name in module.children else []
    meanings += [None] if name in module.defined else []
    for path in module.imports.get(name, []):
        meanings += resolve(module, path, passed, seen)
    if meanings or name in module.imports:
        return meanings
    for glob in module.globs:
        through: set[Module] = set()
        for source in filter(None, resolve(module, glob, through, seen)):
            if found := look_up(source, name, through, seen):
                passed |= through
                meanings += found
    return meanings


def resolve(start: Module, path: Segments, passed: set[Module], seen: frozenset[Lookup]) -> list[Module | None]:
    """What `path` means in `start`. Adds the modules on the way to `passed`."""
    meanings: list[Module | None] = [start]
    for index, name in enumerate(path):
        modules = [meaning for meaning in meanings if meaning]
        if not modules:
            break
        if name == "crate":
            meanings = [start.lineage()[0]]
        elif name == "super":
            meanings = [module.parent for module in modules]
        elif name != "self":
            meanings = [found for module in modules for found in look_up(module, name, passed, seen)]
        # A function may share its name with a module, and only a path that goes on is sure to mean the module.
        if index + 1 < len(path) or None not in meanings:
            passed.update(filter(None, meanings))
    return meanings


def add(graph: Graph, importer: str, imported: str, place: str) -> None:
    places = graph.setdefault(importer, {}).setdefault(imported, [])
    if place not in places:
        places.append(place)


def module_graph(root: Module) -> Graph:
    graph: Graph = {}
    for module in root.descendants():
        for mention in module.mentions:
            passed: set[Module] = set()
            resolve(module, mention.segments, passed, frozenset())
            for other in passed:
                pairs = zip(module.lineage(), other.lineage())
                if siblings := next(((ours, theirs) for ours, theirs in pairs if ours is not theirs), None):
                    add(graph, str(siblings[0]), str(siblings[1]), mention.place)
    return graph


def crate_graph(packages: list[dict[str, Any]], libraries: dict[str, Module]) -> Graph:
    graph: Graph = {}
    for package in packages:
        for dependency in package["dependencies"]:
            if dependency.get("path") and dependency["name"] != package["name"]:
                add(graph, package["name"], dependency["name"], os.path.relpath(package["manifest_path"]))
    offers = {name: {s for m in root.descendants() for s in m.offers} for name, root in libraries.items()}
    for name, root in libraries.items():
        for symbol, place in (need for module in root.descendants() for need in module.needs.items()):
            for other in libraries:
                if symbol in offers[other] - offers[name]:
                    add(graph, name, other, f"{place} (links `{symbol}`)")
    return graph


def reachable(graph: Graph, start: str) -> set[str]:
    found: set[str] = set()
    waiting = deque([start])
    while waiting:
        new = graph.get(waiting.popleft(), {}).keys() - found
        found |= new
        waiting += new
    return found


def circles(graph: Graph) -> Iterator[str]:
    """Describes each largest group whose members all reach each other."""
    reach = {node: reachable(graph, node) for node in graph}
    groups = {tuple(sorted(other for other in reach[node] if node in reach.get(other, ()))) for node in graph}
    for group in sorted(filter(None, groups)):
        lines = [f"import circle: {', '.join(group)}"]
        for importer in group:
            for imported in sorted(graph[importer].keys() & group):
                places = graph[importer][imported]
                more = ", ..." if len(places) > PLACES_SHOWN else ""
                lines.append(f"  {importer} -> {imported} at {', '.join(places[:PLACES_SHOWN])}{more}")
        yield "\n".join(lines)


def check(manifest: Path) -> list[str]:
    command = ["cargo", "metadata", "--format-version=1", "--no-deps", "--offline", f"--manifest-path={manifest}"]
    packages = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["packages"]
    found: list[str] = []
    libraries: dict[str, Module] = {}
    for package in packages:
        for target in package["targets"]:
            root = read_crate(target["name"], Path(os.path.relpath(target["src_path"])))
            found += circles(module_graph(root))
            if any(kind.endswith("lib") for kind in target["kind"]):
                libraries[package["name"]] = root
    return [*circles(crate_graph(packages, libraries)), *found]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    own = Path(__file__).resolve().parents[2] / "Cargo.toml"
    parser.add_argument("manifests", nargs="*", type=Path, default=[own], help="the workspaces' Cargo.toml files")
    try:
        found = [circle for manifest in parser.parse_args().manifests for circle in check(manifest)]
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(*found, f"Import circles: {len(found)}", sep="\n\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
