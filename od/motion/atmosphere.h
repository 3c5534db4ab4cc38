/* The density of the upper atmosphere. */
#ifndef GEOTDOA_OD_ATMOSPHERE_H
#define GEOTDOA_OD_ATMOSPHERE_H

#include "od/earth/sky.h"

struct air {
    double density_kg_m3, scale_height_m;
    /* The cosines of the angles from the apex of the daytime bulge, and from the point of the
     * equator a quarter turn east of it. */
    double to_apex, to_east;
};

/* At mean solar activity. `position_m` is EME2000. */
struct air atmosphere_at(const struct sky_view *sky, const double position_m[3]);

#endif
