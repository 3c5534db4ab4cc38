/* The errors that a network would have, from the estimators themselves, run on exact delays. */
#ifndef GEOTDOA_OD_FORECAST_H
#define GEOTDOA_OD_FORECAST_H

#include "od/earth/earth.h"
#include "od/observe/tdoa_arc.h"

struct forecast_options {
    int32_t day; /* in the middle of the arc */
    int arc_days, bin_s;
    double longitude_deg, inclination_deg;
    double jitter_ns;    /* of a station's arrival in one second; above 0 */
    double frequency_hz; /* for the ionosphere; 0 or NaN if unknown */
    struct station_errors errors;
    bool empirical;
};

/* Sigmas: radial, along the track and normal. NaN where the stations cannot give that result. */
struct forecast {
    double scatter_m[3];  /* of one bin's position, from the jitter alone */
    double position_m[3]; /* the same with biases and wander */
    double orbit_m[3];    /* at noon */
    char doubt[200];      /* why the orbit is poor or missing; empty if it is good */
};

/* For up to LIMIT_STATIONS stations that see the satellite and never miss a second. Fails only for
 * lack of memory. */
bool forecast_make(const struct earth *earth, const struct geodetic places[], size_t count,
                   const struct forecast_options *options, struct forecast *forecast,
                   struct error *error);

#endif
