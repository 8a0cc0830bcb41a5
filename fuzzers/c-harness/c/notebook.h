/* A reader for a small record format, with a planted heap overflow.
 *
 *   file   = "NOTEBOOK" checksum record*
 *   record = kind length byte*
 *
 * The checksum is the Adler-32 of the records, little-endian. Kind and length are one byte each. */
#ifndef NOTEBOOK_H
#define NOTEBOOK_H

#include <stddef.h>
#include <stdint.h>

enum notebook_kind { NOTEBOOK_TITLE = 'T', NOTEBOOK_LINE = 'L', NOTEBOOK_PAGE_BREAK = 'P' };

uint32_t notebook_checksum(const uint8_t *records, size_t size);

/* Returns the number of pages, or -1 if the file is malformed. */
int notebook_count_pages(const uint8_t *file, size_t size);

#endif
