/* The decoders behind byte_stream. */
#ifndef GEOTDOA_CORE_UNPACK_H
#define GEOTDOA_CORE_UNPACK_H

#include <stdint.h>
#include <stdio.h>

#include "core/base/error.h"

/* What unpacks to more than both is refused. Tables and samples shrink 30 times at most. */
enum { UNPACK_BOMB_BYTES = 16 << 20, UNPACK_BOMB_RATIO = 200 };

enum packing { PACKING_GZIP, PACKING_BZIP2, PACKING_XZ, PACKING_ZSTD, PACKING_LZW, PACKING_ZIP };

struct packed_file {
    const char *path, *format; /* for messages */
    enum packing packing;
    FILE *file;
    bool ended;      /* a decoder has asked for more than there is */
    uint64_t handed; /* to a decoder, in bytes */
    size_t waiting;  /* bytes at the start of `chunk` that are not yet handed on */
    uint8_t chunk[1 << 16];
};

/* Borrows `packed`. */
struct unpacker *unpacker_create(struct packed_file *packed, struct error *error);
/* `*got` is 0 only at the end. */
bool unpacker_read(struct unpacker *self, uint8_t *bytes, size_t wanted, size_t *got,
                   struct error *error);
void unpacker_destroy(struct unpacker **self);

#endif
