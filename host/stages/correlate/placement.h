/* What the settings and the geometry say of where the windows go. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_PLACEMENT_H
#define GEOTDOA_HOST_STAGES_CORRELATE_PLACEMENT_H

#include "core/settings/network.h"

/* Windows heed delay_m only in these steps, so that a new calibration moves none and needs no
 * frame. */
#define PLACEMENT_DELAY_STEP_M 300.0

/* Whether the windows follow the peaks: neither `window` nor `offset` is given, and every station's
 * position is. */
bool placement_follows(const struct network *network);

/* The time from the satellite_place through the station's chain; NaN without one. */
double placement_path_s(const struct network *network, const struct station *station,
                        struct utc time);
/* The same for windows that follow, in steps so coarse that a better survey seldom changes it. */
double placement_rough_path_s(const struct network *network, const struct station *station,
                              struct utc time);

#endif
