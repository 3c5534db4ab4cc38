/* SGP4 elements in a form that stays regular for a circle and for the equator, and SGP4 as a
 * motion with those for parameters. */
#ifndef GEOTDOA_OD_ESTIMATE_REGULAR_H
#define GEOTDOA_OD_ESTIMATE_REGULAR_H

#include "od/earth/sky.h"
#include "od/motion/motion.h"
#include "od/sgp4/sgp4.h"

enum regular_element {
    REGULAR_MOTION,    /* rev/day */
    REGULAR_LONGITUDE, /* node + perigee + anomaly [rad] */
    REGULAR_EX,        /* the eccentricity, as a vector at the angle node + perigee */
    REGULAR_EY,
    REGULAR_IX, /* the inclination [rad], as a vector at the angle of the node */
    REGULAR_IY,
    REGULAR_BSTAR,
    REGULAR_COUNT,
};

void regular_of_elements(const struct sgp4_elements *elements, double regular[REGULAR_COUNT]);
/* The epoch is that of `near`, and the node within half a turn of its node, or that node at zero
 * inclination: SDP4 depends on the node even there, and on which turn it is counted in. */
struct sgp4_elements regular_to_elements(const double regular[REGULAR_COUNT],
                                         const struct sgp4_elements *near);
/* Of the ellipse that touches a TEME state [m, m/s], with no drag. */
void regular_of_state(const double teme[6], double regular[REGULAR_COUNT]);

struct regular_motion {
    const struct sky *sky; /* covers the times that are asked for */
    struct tai epoch;
    struct sgp4_elements near;             /* as for regular_to_elements */
    struct sgp4 models[1 + REGULAR_COUNT]; /* as prepared, and with each element nudged */
};

/* `self` is borrowed. Where SGP4 fails, the state is NaN. */
struct motion regular_motion(struct regular_motion *self);

#endif
