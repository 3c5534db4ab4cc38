/* A satellite as a site on the ground sees it: geometrically, without refraction or light time. */
#ifndef GEOTDOA_OD_LOOK_H
#define GEOTDOA_OD_LOOK_H

#include "core/geo/geodesy.h"
#include "od/earth/sky.h"
#include "od/source/source.h"

struct look {
    struct utc time;
    double azimuth_deg; /* from true north through east, 0 to 360 */
    double elevation_deg;
    double range_m, range_rate_m_s; /* positive when it recedes */
};

/* `source` is borrowed. Start `sky` with the earth, and destroy its sky at the end. */
struct observer {
    struct geodetic site;
    struct source *source;
    struct sky_window sky;
};

bool observer_look(struct observer *observer, struct utc time, struct look *look,
                   struct error *error);

#endif
