/* Frames are read in any order, so a compressed recording is unpacked into a temporary file that
 * has no name, and goes when its last descriptor is closed. */
#ifndef GEOTDOA_CORE_ARCHIVE_COMPRESSED_H
#define GEOTDOA_CORE_ARCHIVE_COMPRESSED_H

#include <sys/stat.h>

#include "core/file/file_view.h"
#include "core/frame/verdict.h"

/* Whether the file is a compressed recording, or a zip of SigMF. */
bool compressed_recognise(const char *name, struct file_view *view);

/* `view` is on the file at `path`. If all is sound, it is then on the copy, whose descriptor is
 * the caller's to close. */
enum verdict compressed_unpack(const char *path, struct file_view *view, struct error *error);

/* Keeps the copy that was last asked for, as all the blocks of a long recording need the same one.
 * Any number of threads may use it. */
struct compressed_cache *compressed_cache_create(struct error *error);
void compressed_cache_destroy(struct compressed_cache **cache);
/* Closes `*descriptor`, an open compressed file, and replaces it and the size in `status` by those
 * of its copy. */
enum verdict compressed_cache_swap(struct compressed_cache *cache, const char *path,
                                   int *descriptor, struct stat *status, struct error *error);

#endif
