/* Drag in SGP4: Lane and Cranford's theory, for a density that falls as the fourth power of
 * height. */
#ifndef GEOTDOA_OD_DRAG_H
#define GEOTDOA_OD_DRAG_H

#include <stdbool.h>

#include "od/sgp4/mean_orbit.h"

/* Each includes B*. Terms that the model drops for an orbit are zero. */
struct drag {
    double shrink[4];  /* of the axis's square root: by t, t^2, t^3 and t^4 */
    double advance[4]; /* of the anomaly: by t^2 to t^5 */
    double node_by_t2, eccentricity_rate, eccentricity_by_sine;
    double swing_rate, swing_by_cube; /* of the perigee, against the anomaly */
    double eta, cube_at_epoch, sine_at_epoch;
};

struct drag drag_prepare(const struct mean_orbit *at_epoch, double bstar, bool deep_space);
/* The part that comes before the deep-space terms, and the part that comes after them. */
void drag_turn(const struct drag *drag, double minutes, struct mean_orbit *orbit);
void drag_decay(const struct drag *drag, double minutes, struct mean_orbit *orbit);

#endif
