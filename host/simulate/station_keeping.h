/* Station keeping: the burns that hold a geostationary satellite in its slot for one cycle. */
#ifndef GEOTDOA_HOST_SIMULATE_STATION_KEEPING_H
#define GEOTDOA_HOST_SIMULATE_STATION_KEEPING_H

#include "od/motion/trajectory.h"

enum {
    KEEPING_CYCLE_DAYS = 14,
    KEEPING_FORESIGHT_DAYS = 19,
    KEEPING_BURNS = 3, /* one north or south, then two along the track half a day apart */
};

/* `unkept` is the flight without these burns, for KEEPING_FORESIGHT_DAYS from the cycle's `start`.
 * The burns come in order of time, on whole seconds, and in steps of 0.1 mm/s. */
void keeping_plan(const struct trajectory *unkept, struct tai start, double slot_deg,
                  struct burn burns[KEEPING_BURNS]);

#endif
