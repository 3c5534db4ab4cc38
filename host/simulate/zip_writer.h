/* Zips of members that are already deflated, so that any thread can do the deflating. */
#ifndef GEOTDOA_HOST_SIMULATE_ZIP_WRITER_H
#define GEOTDOA_HOST_SIMULATE_ZIP_WRITER_H

#include "core/base/error.h"
#include "core/time/utc.h"

struct deflated_member {
    void *bytes;
    size_t size, unpacked_size;
    uint32_t crc;
};

/* The file appears at the commit. */
struct zip_writer *zip_writer_create(const char *path, struct error *error);
/* Whether the next member should go to another zip, as Zip64 is not written. */
bool zip_writer_is_full(const struct zip_writer *zip);
/* `time` is from 1980 to 2107. */
bool zip_writer_add(struct zip_writer *zip, const char *name, struct utc time,
                    const struct deflated_member *member, struct error *error);
bool zip_writer_commit(struct zip_writer *zip, struct error *error);
void zip_writer_destroy(struct zip_writer **zip);

#endif
