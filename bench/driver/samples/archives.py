"""Zip archives of zlib's sources."""

import io
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from .. import crates
from . import Files


def zips() -> Files:
    return {
        "stored.zip": archive(["LICENSE", "zlib.pc.in"], ZIP_STORED),
        "headers.zip": archive(["inffast.h", "inftrees.h", "inflate.h"], ZIP_DEFLATED, b"Three headers"),
        "sources.zip": archive(["adler32.c", "compress.c", "inffast.c", "trees.c", "zutil.c"], ZIP_DEFLATED),
    }


def archive(names: list[str], method: int, comment: bytes = b"") -> bytes:
    out = io.BytesIO()
    with ZipFile(out, "w") as opened:
        opened.comment = comment
        for name in names:
            content = (crates.folder("libz-sys") / "src" / "zlib" / name).read_bytes()
            opened.writestr(ZipInfo(f"zlib/{name}", (2020, 3, 14, 9, 26, 52)), content, method)
    return out.getvalue()
