/* A file in state/report/: a block of bytes, and the key of all that it was made from. It is only a
 * short cut, so one that is missing, stale or damaged is simply made again. */
#ifndef GEOTDOA_HOST_REPORT_DIGEST_FILE_H
#define GEOTDOA_HOST_REPORT_DIGEST_FILE_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

/* Raise it whenever a block's layout or meaning changes. */
enum { DIGEST_FORMAT = 1 };

struct digest_key {
    uint64_t settings; /* a hash of those that matter */
    int64_t input_bytes, input_modified_s, input_modified_ns;
};

/* Fills in what is known of the input. False if there is no such file. */
bool digest_key_stamp(struct digest_key *key, const char *input);
bool digest_key_same(const struct digest_key *a, const struct digest_key *b);

/* Whether the file has this key, and a sound block of this size. If not, `block` may hold
 * anything. */
bool digest_file_load(const char *path, const struct digest_key *key, void *block, size_t size);
bool digest_file_save(const char *path, const struct digest_key *key, const void *block,
                      size_t size, struct error *error);

#endif
