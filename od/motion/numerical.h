/* The numerical propagator as a motion, whose parameters are those of its orbit. */
#ifndef GEOTDOA_OD_NUMERICAL_H
#define GEOTDOA_OD_NUMERICAL_H

#include "od/math/least_squares.h"
#include "od/motion/motion.h"
#include "od/motion/trajectory.h"

struct numerical {
    const struct earth *earth;
    struct orbit orbit;            /* takes the values last prepared */
    struct tai from, to;           /* these and the epoch stay fixed while there is a trajectory */
    bool coarse;                   /* as TRAJECTORY_COARSE_PARTIALS */
    struct trajectory *trajectory; /* NULL at first; the caller destroys it */
    /* The values that the trajectory was made of, and how many; 0 after a failure. */
    double prepared[ORBIT_PARAMETERS_MAX];
    size_t prepared_count;
};

/* `numerical` is borrowed. To be called again whenever its orbit has been changed. */
struct motion numerical_motion(struct numerical *numerical);

/* Adds a burn, for which there is room, to the orbit and to its list of parameters. */
void numerical_add_burn(struct orbit *orbit, struct parameter parameters[], const struct burn *burn,
                        const double sigmas[BURN_PARAMETERS]);

#endif
