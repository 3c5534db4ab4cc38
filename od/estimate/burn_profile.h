/* A small burn's time trades against its radial part along a curved valley of the chi-square, which
 * can be many times longer than the covariance at its lowest point says. */
#ifndef GEOTDOA_OD_ESTIMATE_BURN_VALLEYS_H
#define GEOTDOA_OD_ESTIMATE_BURN_VALLEYS_H

#include "od/estimate/arc_solver.h"

/* For each found burn, the change of the orbit's parameters that is one sigma along its valley;
 * zeros where the covariance already covers that. */
struct burn_valleys {
    double offsets[TDOA_FOUND_MAX][ORBIT_PARAMETERS_MAX];
};

/* `account` is the solver's last fit, and need not be so afterwards. `valleys` starts zeroed. */
void burn_valleys_follow(struct arc_solver *solver, const struct account *account,
                         struct burn_valleys *valleys);

#endif
