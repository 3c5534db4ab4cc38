/* A bridge is a smooth acceleration over one day that takes an orbit to a given state at that day's
 * end. It stands for the forces that the model lacks, and is some nanometres a second squared. */
#ifndef GEOTDOA_OD_MOTION_BRIDGE_H
#define GEOTDOA_OD_MOTION_BRIDGE_H

#include "od/motion/orbit.h"

/* Adds it to an EME2000 acceleration. */
void bridge_add(const struct bridge *bridge, struct tai time, const double state[6],
                double total_m_s2[3]);

/* `orbit` has its epoch at the day's start. It gets the bridge about `middle` that brings it to
 * `end` at `to`, and `middle` as its epoch. */
bool bridge_fit(const struct earth *earth, struct orbit *orbit, struct tai middle, struct tai to,
                const double end[6], struct error *error);

#endif
