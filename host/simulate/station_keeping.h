/* Station keeping: the burns that hold a geostationary satellite in its slot for one cycle. */
#ifndef GEOTDOA_HOST_SIMULATE_STATION_KEEPING_H
#define GEOTDOA_HOST_SIMULATE_STATION_KEEPING_H

#include "od/motion/trajectory.h"

enum keeping {
    KEEPING_NONE,
    KEEPING_CHEMICAL, /* an impulse north, then two along the track half a day apart */
    KEEPING_ELECTRIC, /* long burns north and south by turns, twice a day on five days in seven */
    KEEPING_INCLINED, /* the two along the track alone */
};

struct keeping_cycle {
    int32_t days, foresight_days;
    size_t burn_count;
};

/* For KEEPING_NONE, all zeros. */
struct keeping_cycle keeping_cycle(enum keeping kind);

/* `unkept` is the flight without these burns, for foresight_days from the cycle's `start`. The
 * burns come in order of time, on whole seconds, and in steps of 0.1 mm/s. */
void keeping_plan(enum keeping kind, const struct trajectory *unkept, struct tai start,
                  double slot_deg, struct burn burns[]);

#endif
