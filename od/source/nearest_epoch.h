/* Choosing among orbits that each hold near an epoch. */
#ifndef GEOTDOA_OD_NEAREST_EPOCH_H
#define GEOTDOA_OD_NEAREST_EPOCH_H

#include "core/base/notes.h"
#include "core/time/utc.h"

struct epoch_list {
    const char *path;
    const struct utc *first; /* the others follow, rising, every `stride` bytes */
    size_t count, stride;
    double stale_days; /* farther than this from every epoch earns one warning */
    const struct notes *notes;
    bool warned;
};

/* The index of the epoch nearest to `time`; halfway between two, the later. */
size_t nearest_epoch(struct epoch_list *list, struct utc time);

#endif
