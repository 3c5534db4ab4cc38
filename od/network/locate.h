/* The satellite's position from the arrival times of one wavefront at four stations or more. */
#ifndef GEOTDOA_OD_NETWORK_LOCATE_H
#define GEOTDOA_OD_NETWORK_LOCATE_H

#include <stdbool.h>
#include <stddef.h>

#include "core/geo/geodesy.h"

enum { LOCATE_LEAST_STATIONS = 4 };

struct locate_station {
    struct geodetic place;
    double delay_ns;     /* the arrival time, up to a constant that all share */
    double variance_ns2; /* above 0; the stations' errors are independent */
};

struct locate_options {
    double start_itrf_m[3]; /* such as the slot */
    bool troposphere;
    double clock_sigma_ns; /* of what each station's delay holds for longer than a bin */
    double frequency_hz;   /* for the ionosphere; 0 or NaN if unknown */
};

enum locate_outcome {
    LOCATE_FOUND,
    LOCATE_TOO_FEW_STATIONS,
    LOCATE_UNDETERMINED, /* the stations' layout, or their errors, leave the position open */
    LOCATE_NO_SOLUTION,  /* no point near geosynchronous height, in the stations' sky, fits */
    LOCATE_OUTCOMES,
};

struct location {
    double itrf_m[3]; /* when the wavefront left the satellite */
    double sigma_m[3];
    bool widened; /* the delays fit worse than their variances allow, and the sigmas show it */
};

/* `count` is at most LIMIT_STATIONS. `left_out` has an entry a station, and tells those that the
 * others contradict. It and `location` mean something only with LOCATE_FOUND. */
enum locate_outcome locate_satellite(const struct locate_station *stations, size_t count,
                                     const struct locate_options *options,
                                     struct location *location, bool *left_out);

#endif
