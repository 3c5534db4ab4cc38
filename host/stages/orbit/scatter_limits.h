/* The largest sd_ns that a baseline's bins may have in one day. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_SCATTER_LIMITS_H
#define GEOTDOA_HOST_STAGES_ORBIT_SCATTER_LIMITS_H

#include "host/stages/orbit/day_rows.h"

static inline size_t baseline_index(size_t stations, const struct baseline_delay *row)
{
    return baseline_number(stations, (size_t)row->station, (size_t)row->reference);
}

/* A limit at each baseline_index, to free(): `max_sd_ns`, or if that is NaN twice the baseline's
 * median. */
double *scatter_limits_ns(const struct day_rows *day, size_t stations, double max_sd_ns,
                          struct error *error);

#endif
