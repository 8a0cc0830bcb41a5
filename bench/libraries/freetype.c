/* Opens a font, and hints and draws a few of its glyphs. */
#include <ft2build.h>
#include <stdint.h>
#include FT_FREETYPE_H

enum { GLYPHS = 4, PIXELS = 16, SIDE_LIMIT = 256 << 6 };

static void draw(FT_Face face, FT_UInt glyph) {
    char name[32];
    FT_Get_Glyph_Name(face, glyph, name, sizeof name);
    if (FT_Load_Glyph(face, glyph, FT_LOAD_COLOR)) return;
    FT_Glyph_Metrics *metrics = &face->glyph->metrics;
    if (metrics->width < SIDE_LIMIT && metrics->height < SIDE_LIMIT) FT_Render_Glyph(face->glyph, FT_RENDER_MODE_NORMAL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static FT_Library library;
    FT_Face face;
    if (!library && FT_Init_FreeType(&library)) return 0;
    if (FT_New_Memory_Face(library, data, size, 0, &face)) return 0;
    if (FT_Set_Pixel_Sizes(face, 0, PIXELS)) FT_Select_Size(face, 0);
    draw(face, FT_Get_Char_Index(face, 'A'));
    for (FT_UInt glyph = 0; glyph < GLYPHS; glyph++) draw(face, glyph);
    FT_Get_Postscript_Name(face);
    FT_Done_Face(face);
    return 0;
}
