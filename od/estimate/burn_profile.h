/* A small burn's time trades against its radial part along a curve, on which the chi-square can
 * stay low many times further than the covariance at the minimum says. */
#ifndef GEOTDOA_OD_ESTIMATE_BURN_PROFILE_H
#define GEOTDOA_OD_ESTIMATE_BURN_PROFILE_H

#include "od/estimate/arc_solver.h"

/* For each found burn, the change of the orbit's parameters that is one sigma along its profile;
 * zeros where the covariance already covers that. */
struct burn_profile {
    double offsets[TDOA_FOUND_MAX][ORBIT_PARAMETERS_MAX];
};

/* `solution` is the solver's last fit, and need not be so afterwards. `profile` starts zeroed. */
void burn_profile_measure(struct arc_solver *solver, const struct arc_solution *solution,
                          struct burn_profile *profile);

#endif
