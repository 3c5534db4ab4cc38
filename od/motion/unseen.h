/* Burns that a fit lacks and its measurements cannot rule out, and what they do to a covariance. */
#ifndef GEOTDOA_OD_MOTION_UNSEEN_H
#define GEOTDOA_OD_MOTION_UNSEEN_H

#include "od/motion/trajectory.h"

/* One that is to lie within one sigma. */
struct unseen_burn {
    struct tai time;
    double dv_m_s[3]; /* radial, along the track and normal */
    /* What the orbit's parameters would change by if it were fitted. They then give the orbit
     * before it, or after it if it `is_past`. */
    double offsets[ORBIT_PARAMETERS_MAX];
    bool is_past;
    bool is_hinted; /* the measurements speak for it, and do not just allow it */
};

struct unseen_burns {
    struct unseen_burn *all;
    size_t count;
    double most_m_s[3]; /* one that is not hinted is scaled down to these, which may be 0 */
};

/* Widens the covariance of the state at `time` just enough to hold the position that each burn
 * would give. `trajectory` has partials, and covers `from` and `time`. `side` is as for its states.
 */
void unseen_widen(const struct unseen_burns *burns, const struct trajectory *trajectory,
                  struct tai from, struct tai time, int side, double covariance[6][6]);

#endif
