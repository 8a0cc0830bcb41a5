"""The files that seeded runs start from. They are called samples here, since a seed is also a random number.

Each kind is made by one function of this package, which returns the files by name.
"""

import importlib
import sys
from functools import cache
from pathlib import Path

from ..shell import BUILD, BenchError, made_once, note, run

HERE = Path(__file__).parent
SIZES = range(1_000, 100_001)

Files = dict[str, bytes]


@cache
def folder(recipe: str) -> Path:
    """The files that `MODULE.FUNCTION` makes. They are kept, so later runs start as earlier ones did."""
    module, function = recipe.split(".")

    def make(out: Path) -> None:
        install_requirements()
        files: Files = getattr(importlib.import_module(f".{module}", __name__), function)()
        for name, content in files.items():
            if len(content) not in SIZES:
                raise BenchError(f"the sample {name} has {len(content):,} bytes, and not 1 to 100 KB")
            (out / name).write_bytes(content)

    sources = [(HERE / name).read_text() for name in (f"{module}.py", "requirements.txt")]
    return made_once(BUILD / "samples" / recipe, sources, make)


@cache
def install_requirements() -> None:
    requirements = HERE / "requirements.txt"

    def install(out: Path) -> None:
        note(f"Installing Pillow and fontTools into {out}")
        run([sys.executable, "-m", "pip", "install", f"--target={out}", f"--requirement={requirements}"])

    sys.path.insert(0, str(made_once(BUILD / "python", [requirements.read_text(), sys.version], install)))
