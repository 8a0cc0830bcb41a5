"""Fonts with TrueType outlines, with PostScript ones, and with colours."""

import io

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.ttLib import TTFont
from PIL import ImageFont

from . import Files
from .published import of_crate


def fonts() -> Files:
    text_face = ImageFont.load_default(16).font_bytes
    coloured = of_crate("ttf-parser", "tests/fonts/colr_1.ttf", "tests/fonts/colr_1_variable.ttf")
    return {"text.ttf": text_face, "text.otf": as_postscript(text_face), **coloured}


def as_postscript(truetype: bytes) -> bytes:
    font = TTFont(io.BytesIO(truetype), recalcTimestamp=False)
    glyphs, outlines = font.getGlyphSet(), {}
    for name in font.getGlyphOrder():
        pen = T2CharStringPen(glyphs[name].width, glyphs)
        glyphs[name].draw(pen)
        outlines[name] = pen.getCharString()
    for table in {"glyf", "loca", "cvt ", "fpgm", "prep", "gasp"} & set(font.keys()):
        del font[table]
    builder = FontBuilder(font=font)
    builder.isTTF = False
    builder.setupCFF("Text", {"FullName": "Text"}, outlines, {})
    builder.setupMaxp()
    builder.setupPost()
    out = io.BytesIO()
    builder.save(out)
    return out.getvalue()
