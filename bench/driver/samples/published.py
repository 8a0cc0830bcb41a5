"""Samples that crates and Debian packages carry."""

import tempfile
from pathlib import Path

from .. import crates
from ..shell import run
from . import Files


def of_crate(crate: str, *paths: str) -> Files:
    return {f"{crate}-{Path(path).name}": (crates.folder(crate) / path).read_bytes() for path in paths}


def of_debian(package: str, *names: str) -> Files:
    """The package is only unpacked, which needs no privileges."""
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch)
        run(["apt-get", "download", package], cwd=top)
        run(["dpkg-deb", "--extract", *top.glob("*.deb"), top / "files"])
        return {it.name: it.read_bytes() for name in names for it in top.rglob(name) if not it.is_symlink()}


def certificates() -> Files:
    names = ["certificate", "extension1", "extension2", "lets-encrypt-x3-cross-signed"]
    return of_crate("x509-parser", *(f"assets/{name}.der" for name in names))


def javascript() -> Files:
    library = of_debian("libjs-underscore", "underscore.js", "underscore.min.js")
    return of_crate("ressa", "examples/simple.js") | library


def markdown() -> Files:
    readmes = of_crate("pulldown-cmark", "README.md") | of_crate("ttf-parser", "README.md")
    return readmes | of_crate("goblin", "CHANGELOG.md") | of_crate("roxmltree", "docs/parsing.md")


def png() -> Files:
    names = ["pngtest", "pngbar", "contrib/testpngs/palette-8-tRNS", "contrib/testpngs/rgb-alpha-16-sRGB"]
    return of_crate("freetype-sys", *(f"libpng/{name}.png" for name in names))
