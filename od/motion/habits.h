/* What the burns that nobody has announced add to the covariance of a prediction. */
#ifndef GEOTDOA_OD_MOTION_HABITS_H
#define GEOTDOA_OD_MOTION_HABITS_H

#include "od/motion/orbit.h"

struct past_burn {
    double ago_s;     /* before the end of the past */
    double dv_m_s[3]; /* radial, along the track and normal */
};

struct habits {
    struct tai now;                /* since when burns would be unseen */
    const struct past_burn *burns; /* the oldest first; borrowed */
    size_t count;
    double past_s;    /* the span that they are from */
    double watched_s; /* the part of it in which a burn would have been found */
};

/* One sigma of the largest burn to be expected in R, T and N, of a satellite in that EME2000 state.
 */
void habits_burn_sigmas(const struct habits *habits, const double state[6], double sigmas_m_s[3]);

/* Adds to the covariance of an EME2000 state; nothing at `now` or before. */
void habits_add_covariance(const struct habits *habits, struct tai time, const double state[6],
                           double covariance[6][6]);

#endif
