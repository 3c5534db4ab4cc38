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
    double orbit_excess; /* of the misfit that a change of orbit would take up */
    struct rival rival;
    struct burn_profile profile;
};

/* `solution` is the solver's last fit, made with LONGITUDE_CONSIDERED, and is followed by the known
 * burns that its arc does not reach. */
bool fit_result_make(const struct arc_solver *solver, const struct arc_solution *solution,
                     const struct fit_evidence *evidence, struct tai epoch, struct tdoa_fit *fit,
                     struct error *error);

/* The biases' variance over that of their prior, from their chi-square, where it is more than
 * chance gives one time in a thousand; otherwise 1. */
double fit_result_bias_excess(double chi_square, size_t stations);
/* Carries the orbit, `whole_covariance` and `unseen` to another epoch. */
bool fit_result_move(const struct earth *earth, struct tai epoch, struct tdoa_fit *fit,
                     struct error *error);
/* Sets `doubt`, once the sigmas are set. */
void fit_result_judge(struct tdoa_fit *fit, const struct fit_evidence *evidence,
                      const struct earth *earth);

/* Sunlight cannot pull. Whether the orbit's Cr A/m, of that variance, says that it does. */
bool fit_result_is_impossible(const struct orbit *orbit, double pressure_variance);
/* Whether a burn is larger than its own error; `sigmas_m_s` are of its components. */
bool fit_result_burn_has_size(const double dv_m_s[3], const double sigmas_m_s[3]);
/* The same for one of a fit's burns. */
bool fit_result_has_size(const struct tdoa_fit *fit, size_t burn);

/* Makes `fit` poor if several stations are outliers in the last bin of `arc`. */
void fit_result_doubt_last_bin(struct tdoa_fit *fit, const struct tdoa_arc *arc);
/* Makes `fit` poor if it cannot predict for the `ahead_s` after its epoch, the last bin of
 * `arc`. `trajectory` is its own over that time, with partials. */
void fit_result_doubt_prediction(struct tdoa_fit *fit, const struct tdoa_arc *arc,
                                 const struct trajectory *trajectory, double ahead_s);

/* Sets `covariance` and `sigma_rtn_m` from the orbit and `whole_covariance`. */
void fit_result_set_sigmas(struct tdoa_fit *fit);

#endif
