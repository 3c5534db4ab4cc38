/* The states between two that lie hours apart in a high orbit, by way of all the forces. */
#ifndef GEOTDOA_OD_MOTION_LONG_STEP_H
#define GEOTDOA_OD_MOTION_LONG_STEP_H

#include "od/motion/state_table.h"
#include "od/motion/trajectory.h"

/* Starts zeroed; the caller destroys the trajectory. */
struct long_step {
    struct trajectory *trajectory; /* from the first state, without solar pressure */
    double length_s, pressure_m2_kg;
    double miss[6]; /* of the second state, with that pressure */
};

/* The states are EME2000. Returns NULL, or why they give none between them. */
const char *long_step_make(struct long_step *step, const struct earth *earth,
                           const struct timed_state ends[2]);
void long_step_state(const struct long_step *step, struct tai time, double eme2000[6]);

#endif
