/* Any orbit that a user can name: a file, or a folder of results. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_RESULTS_SOURCE_H
#define GEOTDOA_HOST_STAGES_ORBIT_RESULTS_SOURCE_H

#include "host/stages/orbit/reoriented.h"

/* As source_open, but `path` may also be a result folder, or its orbits/. Each day is then read
 * from its own OEM, and the time after the last from the prediction; any other is propagated, with
 * a warning. */
struct source *results_source_open(const char *path, const struct source_request *request,
                                   enum orbit_hold hold, struct error *error);
/* How to read an orbit that is to meet axes, or another orbit, that are Earth-fixed or not.
 * Inertial states stay those of the fit unless the user has named an Earth orientation. */
static inline enum orbit_hold results_source_hold(const struct earth *earth, bool earth_fixed)
{
    return earth_fixed || earth_origin(earth) != EARTH_BUILT_IN ? HOLD_EARTH_FIXED : HOLD_INERTIAL;
}

struct results_reach {
    struct utc_span span;
    struct utc fitted_to, last_measured;
};

/* The part of `wanted` that a folder's orbits span. The prediction counts only if `wanted` names a
 * time after the last fitted day. Fails if nothing is left. */
bool results_source_reach(const char *out_dir, const struct earth *earth, struct utc_span wanted,
                          struct results_reach *reach, struct error *error);

/* The OEM of one day's fit, over its whole arc. */
struct source *results_source_open_arc(const char *out_dir, const struct earth *earth, int32_t day,
                                       struct error *error);

#endif
