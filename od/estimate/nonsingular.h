/* SGP4 elements in a form that has no singularity for a circle or for the equator, and SGP4 as a
 * motion with those for parameters. */
#ifndef GEOTDOA_OD_ESTIMATE_NONSINGULAR_H
#define GEOTDOA_OD_ESTIMATE_NONSINGULAR_H

#include "od/earth/sky.h"
#include "od/motion/motion.h"
#include "od/sgp4/sgp4.h"

enum nonsingular_element {
    NONSINGULAR_MOTION,    /* rev/day */
    NONSINGULAR_LONGITUDE, /* node + perigee + anomaly [rad] */
    NONSINGULAR_EX,        /* the eccentricity, as a vector at the angle node + perigee */
    NONSINGULAR_EY,
    NONSINGULAR_IX, /* the inclination [rad], as a vector at the angle of the node */
    NONSINGULAR_IY,
    NONSINGULAR_BSTAR,
    NONSINGULAR_COUNT,
};

void nonsingular_of_elements(const struct sgp4_elements *elements,
                             double values[NONSINGULAR_COUNT]);
/* The epoch is that of `near`, and the node within half a turn of its node, or that node at zero
 * inclination: SDP4 depends on the node even there, and on which turn it is counted in. */
struct sgp4_elements nonsingular_to_elements(const double values[NONSINGULAR_COUNT],
                                             const struct sgp4_elements *near);
/* Of the ellipse that touches a TEME state [m, m/s], with no drag. */
void nonsingular_of_state(const double teme[6], double values[NONSINGULAR_COUNT]);

struct nonsingular_motion {
    const struct sky *sky; /* covers the times that are asked for */
    struct tai epoch;
    struct sgp4_elements near;                 /* as for nonsingular_to_elements */
    struct sgp4 models[1 + NONSINGULAR_COUNT]; /* as prepared, and with each element nudged */
};

/* `self` is borrowed. Where SGP4 fails, the state is NaN. */
struct motion nonsingular_motion(struct nonsingular_motion *self);

#endif
