/* One hour of one station's archive: its seconds from the index, and the rest from a sample. */
#ifndef GEOTDOA_HOST_CHECK_HOUR_H
#define GEOTDOA_HOST_CHECK_HOUR_H

#include <math.h>

#include "host/tools/check/inventory.h"

/* Of the positions that a station's frames give, the nearest to that of the settings. */
struct nearest_fix {
    struct geodetic place; /* NaN if they give none */
    int64_t tick;
    double apart_m; /* NaN if the settings give none */
};

#define NO_FIX ((struct nearest_fix){{NAN, NAN, NAN}, 0, NAN})

static inline void nearest_fix_offer(struct nearest_fix *nearest, struct nearest_fix fix)
{
    if (!isnan(fix.place.latitude_deg) &&
        (isnan(nearest->apart_m) || fix.apart_m < nearest->apart_m))
        *nearest = fix;
}

struct hour {
    uint8_t has[HOUR_S];
    uint32_t seconds, repeated, read;
    /* The first setup and each new one; `before` is not filled. The owner frees the list. */
    struct change *setups;
    size_t setup_count, setup_capacity;
    char tag[TAG_SIZE];
    struct nearest_fix fix;
    struct left_out left_out;
};

/* Reads every `stride`th frame from `tick` on and the last, some repeated seconds, and those that
 * date a change between them. `hour` starts as zeros, or as an earlier call left it. */
bool hour_read(const struct inventory *inventory, size_t station, int64_t tick, size_t stride,
               struct archive_reader *reader, struct hour *hour, struct error *error);

#endif
