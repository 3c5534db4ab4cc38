/* The probability that two objects touch, however slowly they pass. */
#ifndef GEOTDOA_OD_MOTION_COLLISION_H
#define GEOTDOA_OD_MOTION_COLLISION_H

#include "core/base/error.h"

/* One object's state less the other's. Any axes will do; those in which it changes least are the
 * quickest. */
struct relative_state {
    double mean[6], covariance[6][6];
};

/* For states in axes that turn with a near-circular orbit at that rate, which are `span_s` apart:
 * the state `share` of the way from the first to the second. The span is a small part of a turn,
 * and has no burn. */
struct relative_state relative_state_between(const struct relative_state ends[2], double rate_rad_s,
                                             double span_s, double share);

struct encounter {
    double from_s, to_s;
    double radius_m; /* they touch at this distance */
    bool (*state)(void *context, double time_s, struct relative_state *state, struct error *error);
    void *context;
};

/* For Gaussian errors: the chance that they touch at the start, plus the rate at which they come
 * to, integrated over the span (Coppola, "Including velocity uncertainty in the probability of
 * collision between space objects", 2012). It assumes neither a straight path nor a fixed
 * covariance. A path that touches twice counts twice, so it errs only upwards, and is at most 1.
 * What lies beyond 8 sigmas counts as 0. */
bool collision_probability(const struct encounter *encounter, double *probability,
                           struct error *error);

#endif
