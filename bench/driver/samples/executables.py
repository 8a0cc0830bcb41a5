"""Parts of zlib as an object file, a shared library and a program."""

import tempfile
from pathlib import Path

from .. import crates
from ..shell import run
from . import Files

MAIN = '#include <stdio.h>\n#include "zlib.h"\nint main(void) { printf("%lu\\n", adler32(1, 0, 0)); }\n'


def elf() -> Files:
    zlib = crates.folder("libz-sys") / "src" / "zlib"
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch)
        (top / "main.c").write_text(MAIN)
        debugging = ["-g", f"-ffile-prefix-map={top}=.", f"-ffile-prefix-map={zlib}=zlib"]
        commands = {
            "trees.o": ["-c", "trees.c"],
            "libchecksums.so": ["-shared", "-fPIC", "-s", "adler32.c", "crc32.c"],
            "program": [*debugging, "-I.", "adler32.c", top / "main.c"],
        }
        for name, arguments in commands.items():
            run(["cc", "-O1", *arguments, "-o", top / name], cwd=zlib)
        return {name: (top / name).read_bytes() for name in commands}
