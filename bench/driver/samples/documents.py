"""Documents in XML and PDF, around the text of zlib's licence."""

import plistlib
import time
import zlib
from xml.sax.saxutils import escape

from .. import crates
from . import Files
from .images import picture, saved
from .published import of_crate

FEED = """\
<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE feed [<!ENTITY title "The licence">]>
<feed xmlns="urn:example:feed" xmlns:meta="urn:example:meta" xml:lang="en">
  <!-- One entry for each line. -->
  <title>&title; &#8212; line by line</title>
{}</feed>
"""


def lines() -> list[str]:
    licence = (crates.folder("libz-sys") / "src" / "zlib" / "LICENSE").read_text()
    return [line.strip() for line in licence.splitlines() if line.strip()]


def xml() -> Files:
    entries = (
        f'  <entry meta:line="{at}"><p>{escape(line)}</p></entry>\n' for at, line in enumerate(lines())
    )
    made = {
        "feed.xml": FEED.format("".join(entries)).encode(),
        "settings.plist": plistlib.dumps(
            {"Lines": lines(), "Shown": True, "Icon": bytes(range(90)), "Size": 1.5}
        ),
    }
    return made | of_crate("expat-sys", "expat/amiga/expat.xml", "expat/doc/reference.html")


def pdf() -> Files:
    dates = dict.fromkeys(("creationDate", "modDate"), time.gmtime(1_584_178_012))
    return {
        "letter.pdf": typeset(pages=1, compressed=False),
        "report.pdf": typeset(pages=6, compressed=True),
        "scan.pdf": saved(picture(192, 128), "PDF", title="Scan", **dates),
    }


def typeset(pages: int, compressed: bool) -> bytes:
    escaped = (line.replace("(", r"\(").replace(")", r"\)") for line in lines())
    content = f"BT /F1 11 Tf 14 TL 72 770 Td\n{''.join(f'({it}) Tj T* ' for it in escaped)}\nET".encode()
    stream, filters = (zlib.compress(content), b" /Filter /FlateDecode") if compressed else (content, b"")
    kids = b" ".join(b"%d 0 R" % (4 + 2 * page) for page in range(pages))
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        b"<< /Type /Pages /Kids [%b] /Count %d /MediaBox [0 0 595 842] >>" % (kids, pages),
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
    ]
    for page in range(pages):
        resources = b"/Resources << /Font << /F1 3 0 R >> >>"
        objects.append(b"<< /Type /Page /Parent 2 0 R %b /Contents %d 0 R >>" % (resources, 5 + 2 * page))
        objects.append(b"<< /Length %d%b >>\nstream\n%b\nendstream" % (len(stream), filters, stream))
    body, table = b"%PDF-1.4\n", b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)
    for number, text in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(body)
        body += b"%d 0 obj\n%b\nendobj\n" % (number, text)
    trailer = b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (len(objects) + 1, len(body))
    return body + table + trailer
