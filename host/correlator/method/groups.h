/* The stations of one second, joined into groups by pairs whose peak is found. Within a group every
 * delay and carrier is known, which aims all its other pairs. */
#ifndef GEOTDOA_HOST_METHOD_GROUPS_H
#define GEOTDOA_HOST_METHOD_GROUPS_H

#include "core/base/limits.h"
#include "host/correlator/backend/batch.h"

/* Its delay and carrier count from something in its group. */
struct member {
    uint32_t group;
    bool joined;
    double delay_s, carrier_hz;
};

struct groups {
    uint32_t count;
    struct member members[LIMIT_STATIONS];
};

/* One more than the highest station of the batch. */
uint32_t groups_count_stations(const struct correlator_batch *batch);
/* Each of so many stations stands alone. */
void groups_part(struct groups *groups, uint32_t count);
/* Moves the station's group into the reference's. */
void groups_join(struct groups *groups, uint32_t station, uint32_t reference, double tdoa_s,
                 double carrier_hz);

static inline bool groups_are_apart(const struct groups *groups, uint32_t a, uint32_t b)
{
    return groups->members[a].group != groups->members[b].group;
}

#endif
