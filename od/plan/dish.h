/* How to point a dish. */
#ifndef GEOTDOA_OD_DISH_H
#define GEOTDOA_OD_DISH_H

#include "core/geo/geodesy.h"

struct dish {
    double azimuth_deg;   /* from true north through east, 0 to 360 */
    double elevation_deg; /* without refraction */
    /* From the vertical to a polarisation that lies along the Earth's axis: clockwise as seen from
     * behind the dish, -90 to 90. */
    double skew_deg;
    double range_m;
};

struct dish dish_towards(struct geodetic place, const double target_itrf_m[3]);

#endif
