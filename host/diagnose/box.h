/* The station-keeping box: how far from its slot a satellite may go. */
#ifndef GEOTDOA_HOST_DIAGNOSE_BOX_H
#define GEOTDOA_HOST_DIAGNOSE_BOX_H

#include <math.h>

#include "core/settings/network.h"

/* Half a year without a burn north or south, which is no accident. */
#define BOX_INCLINED_DEG 0.5

/* Each is half the width. */
struct box {
    double east_deg, north_deg; /* the second is infinite for an inclined satellite */
};

/* An inclined satellite's daily figure of eight reaches i^2 / 4 radians east and west of its mean
 * longitude. The inclination may be NaN. */
static inline struct box box_of(const struct satellite_settings *satellite, double inclination_deg)
{
    if (satellite->inclined == INCLINED_AUTO ? !(inclination_deg > BOX_INCLINED_DEG)
                                             : satellite->inclined == INCLINED_NO)
        return (struct box){satellite->box_deg, satellite->box_deg};
    return (struct box){satellite->box_deg + fmax(0, pow(inclination_deg, 2) * M_PI / 720),
                        INFINITY};
}

#endif
