/* Copies a whole file into, or out of, the Zstandard format. */
#ifndef GEOTDOA_CORE_ZSTD_COPY_H
#define GEOTDOA_CORE_ZSTD_COPY_H

#include <stdio.h>

#include "core/base/error.h"

/* The owner of `to` checks it for failed writes. */

/* Reads the descriptor `from` from its start, and names it `path` in messages. One version of zstd
 * always packs the same bytes in the same way. */
bool zstd_copy_pack(int from, const char *path, FILE *to, struct error *error);
bool zstd_copy_unpack(const char *path, FILE *to, struct error *error);

#endif
