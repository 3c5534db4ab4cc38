/* Inflating (RFC 1951) for samples written as text.
 *
 * Such text is noise: single literals and matches of a few bytes, in no order. Libraries branch on
 * which comes next and look up a length and then a distance. Here one look-up gives either, and
 * both are the same copy, which takes little over half of the time (bench/inflate.c). Inflating two
 * texts in turns gained nothing while the core's other thread was busy. */
#ifndef GEOTDOA_CORE_ARCHIVE_INFLATE_H
#define GEOTDOA_CORE_ARCHIVE_INFLATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* False unless `packed` starts with a deflate stream of exactly `size` bytes of text. */
bool inflate_text(const uint8_t *packed, size_t packed_size, uint8_t *text, size_t size);

#endif
