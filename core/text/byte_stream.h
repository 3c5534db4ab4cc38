/* The bytes of a file or pipe from start to end, unpacked on the way if they are gzip, bzip2, xz,
 * zstd, compress or a zip of one file. That is told by the content, not by the name. */
#ifndef GEOTDOA_CORE_BYTE_STREAM_H
#define GEOTDOA_CORE_BYTE_STREAM_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

/* Borrows `path` until it is closed. */
struct byte_stream *byte_stream_open(const char *path, struct error *error);
/* `*got` is less than `wanted` only at the end. */
bool byte_stream_read(struct byte_stream *stream, void *bytes, size_t wanted, size_t *got,
                      struct error *error);
/* After a read: goes to that byte, which may be past the end. False, having done nothing, for a
 * packed file or a pipe. */
bool byte_stream_seek(struct byte_stream *stream, uint64_t place);
void byte_stream_close(struct byte_stream **stream);

#endif
