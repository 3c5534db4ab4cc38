/* The Earth's shadow. */
#ifndef GEOTDOA_OD_SHADOW_H
#define GEOTDOA_OD_SHADOW_H

#include "od/earth/sky.h"

/* The discs of the Sun and the Earth as a satellite sees them. */
struct shadow {
    double sun_radius_rad, earth_radius_rad, separation_rad;
};

/* `position_m` is EME2000. The Earth is the WGS84 ellipsoid, without an atmosphere. */
struct shadow shadow_at(const struct sky_view *sky, const double position_m[3]);
/* The part of the Sun's disc that is in view, from 0 to 1. */
double shadow_sunlight(struct shadow shadow);

#endif
