/* A libFuzzer harness for inflate. The first byte picks the format, the second the buffer sizes. */
#include <stddef.h>
#include <stdint.h>
#include <zlib.h>

enum { OUTPUT_LIMIT = 1 << 17 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  /* Raw deflate, zlib, gzip, and either header; with the largest and the smallest window. */
  static const int window_bits[] = {-15, 15, 31, 47, -9, 9, 25, 0};
  static const unsigned chunks[] = {4096, 300, 7, 1};
  static uint8_t output[4096];
  if (size < 2) return -1;
  unsigned in_chunk = chunks[data[1] & 3], out_chunk = chunks[data[1] >> 2 & 3];

  z_stream stream = {0};
  if (inflateInit2(&stream, window_bits[data[0] & 7]) != Z_OK) return -1;
  uint8_t extra[8], name[8], comment[8];
  gz_header header = {.extra = extra, .extra_max = 8, .name = name, .name_max = 8, .comment = comment, .comm_max = 8};
  if (data[0] & 8) inflateGetHeader(&stream, &header);

  stream.next_in = (Bytef *)data + 2;
  int status = Z_OK;
  while (status == Z_OK && stream.total_out < OUTPUT_LIMIT) {
    size_t left = data + size - stream.next_in;
    stream.avail_in = left < in_chunk ? left : in_chunk;
    stream.next_out = output;
    stream.avail_out = out_chunk;
    status = inflate(&stream, Z_NO_FLUSH);
    if (status == Z_NEED_DICT) status = inflateSetDictionary(&stream, (const Bytef *)"dictionary", 10);
    if (status == Z_DATA_ERROR && data[0] & 16) status = inflateSync(&stream);
  }
  inflateEnd(&stream);
  return 0;
}
