/* Decodes an image to eight bits a channel. Wrong checksums are passed over, as is usual when fuzzing libpng. */
#include <png.h>
#include <stdint.h>
#include <string.h>

enum { SIDE_LIMIT = 256, CHUNK_LIMIT = 1 << 18 };

struct source {
    const uint8_t *data;
    size_t left;
};

static void take(png_structp png, png_bytep out, size_t count) {
    struct source *source = png_get_io_ptr(png);
    if (count > source->left) png_error(png, "the file ends");
    memcpy(out, source->data, count);
    source->data += count;
    source->left -= count;
}

static void on_error(png_structp png, const char *message) { png_longjmp(png, 1); }
static void on_warning(png_structp png, const char *message) {}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct source source = {data, size};
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    if (!setjmp(png_jmpbuf(png))) {
        png_set_read_fn(png, &source, take);
        png_set_crc_action(png, PNG_CRC_QUIET_USE, PNG_CRC_QUIET_USE);
        png_set_user_limits(png, SIDE_LIMIT, SIDE_LIMIT);
        png_set_chunk_malloc_max(png, CHUNK_LIMIT);
        png_read_png(png, info, PNG_TRANSFORM_EXPAND | PNG_TRANSFORM_SCALE_16 | PNG_TRANSFORM_GRAY_TO_RGB, NULL);
    }
    png_destroy_read_struct(&png, &info, NULL);
    return 0;
}
