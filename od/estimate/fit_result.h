/* From a solved arc to what a fit reports: the orbit at its epoch, the sigmas and the verdict. */
#ifndef GEOTDOA_OD_ESTIMATE_FIT_RESULT_H
#define GEOTDOA_OD_ESTIMATE_FIT_RESULT_H

#include "od/estimate/burn_profile.h"
#include "od/estimate/rival_orbits.h"
#include "od/estimate/tdoa_fit.h"

/* What the residuals say of the stated errors; the excesses are ratios of variances. */
struct fit_evidence {
    struct tdoa_misfit misfit;
    double white_excess, slow_excess, bias_excess;
    struct rival rival;
    struct burn_profile profile;
};

/* `solution` is the solver's last fit, made with LONGITUDE_CONSIDERED, and is followed by the known
 * burns that its arc does not reach. */
bool fit_result_make(const struct arc_solver *solver, const struct arc_solution *solution,
                     const struct fit_evidence *evidence, struct tai epoch, struct tdoa_fit *fit,
                     struct error *error);

/* Sets `covariance` and `sigma_rtn_m` from the orbit and `whole_covariance`. */
void fit_result_set_sigmas(struct tdoa_fit *fit);

#endif
