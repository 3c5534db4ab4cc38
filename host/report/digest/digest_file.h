/* A file in state/report/: a block of bytes, and the key of all that it was made from. It is only a
 * short cut, so one that is missing, stale or damaged is simply made again. */
#ifndef GEOTDOA_HOST_REPORT_DIGEST_FILE_H
#define GEOTDOA_HOST_REPORT_DIGEST_FILE_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

/* Raise it whenever a block's layout or meaning changes. */
enum { DIGEST_FORMAT = 3 };

/* The key of a digest of `input` as it is now, under a hash of the settings that matter; 0 if there
 * is no such file. */
uint64_t digest_key(uint64_t settings, const char *input);

/* Whether the file has this key, and a sound block of this size. If not, `block` may hold
 * anything. */
bool digest_file_load(const char *path, uint64_t key, void *block, size_t size);
bool digest_file_save(const char *path, uint64_t key, const void *block, size_t size,
                      struct error *error);

#endif
