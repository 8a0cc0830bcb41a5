#include "notebook.h"

#include <stdlib.h>
#include <string.h>

#define MAGIC "NOTEBOOK"
enum { MAGIC_SIZE = 8, HEADER_SIZE = 12, TITLE_CAPACITY = 16 };

struct notebook {
  char *title;
  int pages;
  int lines_on_page;
};

uint32_t notebook_checksum(const uint8_t *records, size_t size) {
  uint32_t low = 1, high = 0;
  for (size_t i = 0; i < size; i++) {
    low = (low + records[i]) % 65521;
    high = (high + low) % 65521;
  }
  return high << 16 | low;
}

static uint32_t read_u32(const uint8_t *bytes) {
  return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static int set_title(struct notebook *book, const uint8_t *text, size_t length) {
  /* The bug: this leaves no room for the terminator. */
  if (length > TITLE_CAPACITY) return -1;
  memcpy(book->title, text, length);
  book->title[length] = '\0';
  return 0;
}

static int read_record(struct notebook *book, uint8_t kind, const uint8_t *text, size_t length) {
  switch (kind) {
  case NOTEBOOK_TITLE:
    return set_title(book, text, length);
  case NOTEBOOK_LINE:
    if (book->lines_on_page++ == 0) book->pages++;
    return 0;
  case NOTEBOOK_PAGE_BREAK:
    book->lines_on_page = 0;
    return length == 0 ? 0 : -1;
  default:
    return -1;
  }
}

static int read_records(struct notebook *book, const uint8_t *next, const uint8_t *end) {
  while (next < end) {
    if (end - next < 2 || next[1] > end - next - 2) return -1;
    if (read_record(book, next[0], next + 2, next[1]) < 0) return -1;
    next += 2 + next[1];
  }
  /* A title counts as a page of its own. */
  return book->pages + (book->title[0] != '\0');
}

int notebook_count_pages(const uint8_t *file, size_t size) {
  if (size < HEADER_SIZE || memcmp(file, MAGIC, MAGIC_SIZE) != 0) return -1;
  if (read_u32(file + MAGIC_SIZE) != notebook_checksum(file + HEADER_SIZE, size - HEADER_SIZE)) return -1;

  struct notebook book = {calloc(TITLE_CAPACITY, 1), 0, 0};
  if (!book.title) return -1;
  int pages = read_records(&book, file + HEADER_SIZE, file + size);
  free(book.title);
  return pages;
}
