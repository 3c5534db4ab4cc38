/* When one wavefront from a satellite reaches each station: light time, the Earth's rotation
 * during the flight, and the troposphere. */
#ifndef GEOTDOA_OD_OBSERVE_WAVEFRONT_H
#define GEOTDOA_OD_OBSERVE_WAVEFRONT_H

#include "core/geo/geodesy.h"
#include "od/earth/axes.h"

struct site {
    double itrf_m[3], up[3];
    double zenith_m; /* the troposphere's delay; 0 leaves it out */
};

struct site site_at(struct geodetic place, bool troposphere);

/* In inertial axes that match ITRF at the moment when the front reaches its reference site. With a
 * range of 0 that is the moment when it was sent. */
struct wavefront {
    double source_m[3]; /* where the satellite was when it sent it */
    double reference_range_m;
};

/* `to_itrf` and the satellite's EME2000 `state` are those of that moment. */
struct wavefront wavefront_reaching(const struct site *reference, const struct rotation *to_itrf,
                                    const double state[6]);
/* The arrival at `site`, less a constant that all sites share. `slope_ns_m` is its derivative by
 * the satellite's ITRF position. */
double wavefront_arrival_ns(const struct wavefront *front, const struct site *site,
                            double slope_ns_m[3]);

#endif
