/* What is kept between runs for a device: built programs and tuning. An entry that is missing,
 * damaged or of another version is simply not found. */
#ifndef GEOTDOA_HOST_CACHE_H
#define GEOTDOA_HOST_CACHE_H

#include "core/file/whole_file.h"
#include "host/opencl/device.h"

/* $XDG_CACHE_HOME/geotdoa or ~/.cache/geotdoa or, if that cannot be written, $TMPDIR/geotdoa-UID.
 * To free(); NULL if none can be made. */
char *cache_folder_create(void);
/* PoCL offers no device unless it can write its own cache: sends it to that last folder too. */
void cache_house_pocl(void);

struct cache_key {
    const char *kind; /* the file's extension */
    uint64_t hash;
};

/* A key that covers the device and its driver. */
struct cache_key cache_key_create(const struct device *device, const char *kind);
void cache_key_add(struct cache_key *key, const char *text);

/* The entry, to free(), or NULL. */
void *cache_read(const struct device *device, struct cache_key key, size_t *size);
bool cache_write(const struct device *device, struct cache_key key, const void *bytes, size_t size,
                 struct error *error);

/* PoCL corrupts its own cache when processes compile at once, and it compiles both in a build and
 * at a kernel's first launch: hold this lock over both. It does not nest. Without a cache folder
 * it is NULL. For file_lock_release. */
struct file_lock *cache_lock(const struct device *device);

#endif
