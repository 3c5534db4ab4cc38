/* One hour of one station's archive: its seconds from the index, and the rest from a sample. */
#ifndef GEOTDOA_HOST_CHECK_HOUR_H
#define GEOTDOA_HOST_CHECK_HOUR_H

#include "host/tools/check/inventory.h"

struct hour {
    uint8_t has[HOUR_S];
    uint32_t seconds, repeated, read;
    /* The first setup and each new one; `before` is not filled. The owner frees the list. */
    struct change *setups;
    size_t setup_count, setup_capacity;
    char tag[TAG_SIZE];
    /* Of the frames' own positions, the nearest to the settings'; NaN if they give none. */
    struct geodetic place;
    int64_t place_tick;
    struct left_out left_out;
};

/* Reads every `stride`th frame from `tick` on and the last, some repeated seconds, and those that
 * date a change between them. `hour` starts as zeros, or as an earlier call left it. */
bool hour_read(const struct survey *survey, size_t station, int64_t tick, size_t stride,
               struct archive_reader *reader, struct hour *hour, struct error *error);

#endif
