/* Copies a whole file into, or out of, the Zstandard format. */
#ifndef GEOTDOA_CORE_ZSTD_COPY_H
#define GEOTDOA_CORE_ZSTD_COPY_H

#include <stdio.h>

#include "core/base/error.h"

/* Both read the descriptor `from` from its start, and name it `path` in messages. The owner of `to`
 * checks it for failed writes. One version of zstd packs the same bytes in the same way. */
bool zstd_copy_pack(int from, const char *path, FILE *to, struct error *error);
bool zstd_copy_unpack(int from, const char *path, FILE *to, struct error *error);

#endif
