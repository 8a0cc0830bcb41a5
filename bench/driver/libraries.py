"""The C libraries of `bench/libraries`, compiled with their harnesses from the sources in their `-sys` crates."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from . import crates
from .shell import BENCH, BUILD, BenchError, Word, made_once, note, run

FLAGS = ["-O2", "-w", "-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION"]

FREETYPE_PARTS = """
    autofit/autofit base/ftbase base/ftbbox base/ftbitmap base/ftdebug base/ftglyph base/ftinit base/ftmm
    base/ftsystem bdf/bdf cff/cff cid/type1cid gzip/ftgzip lzw/ftlzw pcf/pcf pfr/pfr psaux/psaux pshinter/pshinter
    psnames/psnames raster/raster sdf/sdf sfnt/sfnt smooth/smooth svg/svg truetype/truetype type1/type1
    type42/type42 winfonts/winfnt
"""
LIBPNG_PARTS = """
    png pngerror pngget pngmem pngread pngrio pngrtran pngrutil pngset pngtrans pngwio pngwrite pngwtran pngwutil
"""
ZLIB_PARTS = "adler32 crc32 deflate inffast inflate inftrees trees zutil"


@dataclass(frozen=True)
class Sources:
    files: list[Path]
    flags: list[str]
    headers: Mapping[str, Path] = field(default_factory=dict)
    """Those that the library's own build would make, and what to copy in their place."""


def files(folder: Path, names: str) -> list[Path]:
    return [folder / f"{name}.c" for name in names.split()]


def expat() -> Sources:
    top = crates.folder("expat-sys") / "expat" / "lib"
    options = ["BYTEORDER=1234", "HAVE_MEMMOVE", "XML_CONTEXT_BYTES=1024", "XML_DTD", "XML_NS"]
    return Sources(files(top, "xmlparse xmlrole xmltok"), [f"-I{top}", *(f"-D{it}" for it in options)])


def libpng() -> Sources:
    top, zlib = crates.folder("freetype-sys") / "libpng", crates.folder("libz-sys") / "src" / "zlib"
    return Sources(
        files(top, LIBPNG_PARTS) + files(zlib, ZLIB_PARTS),
        [f"-I{top}", f"-I{zlib}", "-DPNG_ARM_NEON_OPT=0"],
        {"pnglibconf.h": top / "scripts" / "pnglibconf.h.prebuilt"},
    )


def freetype() -> Sources:
    top = crates.folder("freetype-sys") / "freetype2"
    return Sources(files(top / "src", FREETYPE_PARTS), [f"-I{top / 'include'}", "-DFT2_BUILD_LIBRARY"])


SOURCES: dict[str, Callable[[], Sources]] = {"expat": expat, "freetype": freetype, "libpng": libpng}


@dataclass(frozen=True)
class Compiler:
    name: str
    """That of its folder."""
    command: Word
    flags: Sequence[Word]
    linking: Sequence[Word]
    env: Mapping[str, Word] = field(default_factory=dict)

    def build(self, library: str) -> Path:
        """The program of the library and its harness."""
        if not (found := shutil.which(self.command)):
            raise BenchError(
                f"{self.command} is missing; the C libraries need clang, libclang-rt-dev and llvm"
            )
        sources, harness = SOURCES[library](), BENCH / "libraries" / f"{library}.c"

        def make(out: Path) -> None:
            note(f"Compiling {library} for {self.name}")
            for name, original in sources.headers.items():
                shutil.copyfile(original, out / name)
            command = [found, *FLAGS, *self.flags, "-I.", *sources.flags, "-c"]
            with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
                list(pool.map(lambda file: run([*command, file], out, self.env), [harness, *sources.files]))
            run([found, *sorted(out.glob("*.o")), *self.linking, "-lm", "-o", library], out, self.env)

        # A rebuilt chaos-cc carries another engine.
        inputs = [self, os.stat(found).st_mtime_ns, FLAGS, sources, harness.read_text()]
        return made_once(BUILD / "libraries" / self.name / library, inputs, make) / library
