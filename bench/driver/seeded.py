"""The targets that start from ordinary files, and the files of each."""

from dataclasses import dataclass
from pathlib import Path

from . import samples
from .shell import BENCH
from .targets import Programs, Target

SAMPLES = {
    "commonmark": "published.markdown",
    "elf": "executables.elf",
    "expat": "documents.xml",
    "font": "fonts.fonts",
    "freetype": "fonts.fonts",
    "gif_frames": "images.gif",
    "javascript": "published.javascript",
    "jpeg": "images.jpeg",
    "libpng": "published.png",
    "pdf": "documents.pdf",
    "x509": "published.certificates",
    "zip_archive": "archives.zips",
}


@dataclass(frozen=True)
class Seeded(Programs):
    def samples(self, target: Target) -> Path:
        return samples.folder(SAMPLES[target.name])


CRATES = Seeded(
    BENCH / "harnesses",
    names=("elf", "font", "javascript", "jpeg", "x509", "zip_archive"),
    held_out=("commonmark", "gif_frames", "pdf"),
)
LIBRARIES = Seeded(BENCH / "libraries", names=("expat", "libpng"), held_out=("freetype",))
