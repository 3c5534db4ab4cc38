/* The orbit's covariance is
 *
 *     k C + d d' + the sum over found burns of p p',
 *
 * with C the solver's, k the largest excess of variance that the residuals show, d the offset to a
 * rival orbit and p a burn's profile. It is carried to the epoch by the transition matrix. */
#include "od/estimate/fit_result.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/math/matrix.h"

/* Ratios of standard deviations that make an orbit poor. Offsets and slow errors have few degrees
 * of freedom, so chance moves them more. */
static const double most_varying = 1.5, most_whole = 2, most_slow = 3;
/* Past the largest sigma the orbit's curvature makes a covariance meaningless. */
static const double most_rejected = 0.2, most_sigma_m = 10e3;

bool fit_result_is_impossible(const struct orbit *orbit, double pressure_variance)
{
    return orbit->forces.parameter[FORCE_PRESSURE] < -3 * sqrt(pressure_variance);
}

bool fit_result_burn_has_size(const double dv_m_s[3], const double sigmas_m_s[3])
{
    return vec3_norm(dv_m_s) > vec3_norm(sigmas_m_s);
}

bool fit_result_has_size(const struct tdoa_fit *fit, size_t burn)
{
    size_t diagonal = orbit_parameter_count(&fit->orbit) + 1;
    double sigmas_m_s[3];
    for (size_t k = 0; k < 3; k++)
        sigmas_m_s[k] =
            sqrt(fit->whole_covariance[(orbit_burn_parameters(burn) + BURN_DV + k) * diagonal]);
    return fit_result_burn_has_size(fit->orbit.burns[burn].dv_m_s, sigmas_m_s);
}

/* Two combinations say nothing: the common one, and the longitude's. */
double fit_result_bias_excess(double chi_square, size_t stations)
{
    double freedom = fmax(1, (double)stations - 2);
    return chi_square > freedom + 3 * sqrt(2 * freedom) + 6 ? chi_square / freedom : 1;
}

static double variance_excess(const struct fit_evidence *evidence)
{
    double whole = evidence->misfit.whole > most_varying ? pow(evidence->misfit.whole, 2) : 1;
    return fmax(fmax(fmax(evidence->white_excess, evidence->slow_excess), evidence->orbit_excess),
                fmax(evidence->bias_excess, whole));
}

void fit_result_judge(struct tdoa_fit *fit, const struct fit_evidence *evidence,
                      const struct earth *earth)
{
    const struct tdoa_misfit *misfit = &evidence->misfit;
    double varying = fmax(misfit->varying, sqrt(evidence->white_excess));
    double offsets = fmax(misfit->whole, sqrt(evidence->bias_excess));
    double pressure_variance = fit->covariance[6 + FORCE_PRESSURE][6 + FORCE_PRESSURE];
    char *text = fit->doubt;
    size_t size = sizeof fit->doubt;
    if (misfit->varying > fmax(most_varying, offsets / 2) ||
        (offsets <= most_whole && varying > most_varying))
        snprintf(text, size,
                 "the residuals vary %.1f times as much as sigma_ns and clock_sigma_ns allow",
                 varying);
    else if (offsets > most_whole)
        snprintf(text, size,
                 "the stations' offsets are %.1f times what bias_sigma_ns allows; check their "
                 "delay_m and positions",
                 offsets);
    else if (misfit->rejected_run)
        snprintf(text, size, "several stations leave the orbit together at %s, as after a burn",
                 utc_format(earth_utc(earth, misfit->rejected_run->time), 0).text);
    else if (misfit->rejected_part > most_rejected)
        snprintf(text, size, "%.0f%% of the measurements are outliers",
                 100 * misfit->rejected_part);
    else if (sqrt(evidence->slow_excess) > most_slow)
        snprintf(text, size, "the residuals drift %.1f times as much as clock_sigma_ns allows",
                 sqrt(evidence->slow_excess));
    else if (evidence->rival.distance_m > 0)
        snprintf(text, size, "another orbit, up to %.0f km away, fits about as well",
                 evidence->rival.distance_m / 1000);
    else if (!(vec3_norm(fit->sigma_rtn_m) <= most_sigma_m))
        snprintf(text, size, "the measurements fix the position only to %.0f km",
                 vec3_norm(fit->sigma_rtn_m) / 1000);
    else if (fit_result_is_impossible(&fit->orbit, pressure_variance))
        snprintf(text, size,
                 "Cr A/m is %.3f +- %.3f m2/kg, which is impossible; a small burn may be hidden",
                 fit->orbit.forces.parameter[FORCE_PRESSURE], sqrt(pressure_variance));
}

static bool is_sound(const struct tdoa_fit *fit, const struct fit_evidence *evidence)
{
    const struct tdoa_misfit *misfit = &evidence->misfit;
    return fmax(misfit->varying, sqrt(evidence->white_excess)) <= most_varying &&
           misfit->whole <= most_whole && !misfit->rejected_run &&
           misfit->rejected_part <= most_rejected && sqrt(evidence->slow_excess) <= most_slow &&
           evidence->rival.distance_m == 0 &&
           vec3_norm(fit->sigma_rtn_m) <= most_sigma_m * sqrt(evidence->bias_excess);
}

/* Leaves out the planned burns: their errors are the user's, and say nothing of the fit. */
static double predicted_sigma_m(const struct tdoa_fit *fit, const struct trajectory *trajectory,
                                struct tai time)
{
    const struct orbit *orbit = &fit->orbit;
    size_t n = orbit_parameter_count(orbit);
    double partials[ORBIT_PARAMETERS_MAX][6], variance_m2 = 0;
    trajectory_partials(trajectory, time, partials);
    for (size_t i = 0; i < orbit->burn_count; i++)
        if (tai_difference_s(burn_edge(&orbit->burns[i], -1), orbit->epoch) >= 0)
            memset(partials + orbit_burn_parameters(i), 0, BURN_PARAMETERS * sizeof *partials);
    for (size_t j = 0; j < n; j++)
        for (size_t k = 0; k < n; k++)
            variance_m2 += vec3_dot(partials[j], partials[k]) * fit->whole_covariance[j * n + k];
    return sqrt(variance_m2);
}

void fit_result_doubt_last_bin(struct tdoa_fit *fit, const struct tdoa_arc *arc)
{
    const struct arrival_bin *last = &arc->bins[arc->bin_count - 1];
    size_t rejected = 0;
    for (size_t i = 0; i < last->count; i++)
        rejected += arc->arrivals[last->first + i].rejected;
    if (!fit->doubt[0] && rejected >= 2 && 4 * rejected >= last->count)
        snprintf(fit->doubt, sizeof fit->doubt,
                 "several stations leave the orbit in the last bin, as after a burn");
}

void fit_result_doubt_prediction(struct tdoa_fit *fit, const struct tdoa_arc *arc,
                                 const struct trajectory *trajectory, double ahead_s)
{
    fit_result_doubt_last_bin(fit, arc);
    for (int hours = 1; !fit->doubt[0] && hours <= fmin(24, ahead_s / 3600); hours++)
        if (!(predicted_sigma_m(fit, trajectory, tai_add_s(fit->orbit.epoch, hours * 3600.0)) <=
              most_sigma_m))
            snprintf(fit->doubt, sizeof fit->doubt,
                     "the position's sigma passes %.0f km within %d h of the last measurement",
                     most_sigma_m / 1000, hours);
}

void fit_result_set_sigmas(struct tdoa_fit *fit)
{
    size_t n = orbit_parameter_count(&fit->orbit);
    for (size_t j = 0; j < ORBIT_PARAMETERS; j++)
        memcpy(fit->covariance[j], fit->whole_covariance + j * n, sizeof fit->covariance[j]);
    orbit_sigmas_rtn(&fit->orbit, fit->whole_covariance, n, fit->sigma_rtn_m);
}

/* Of the solution's orbit: as fitted, and for the burns that were not, as announced. */
static void gather_covariance(const struct arc_solver *solver, const struct arc_solution *solution,
                              const struct fit_evidence *evidence, double covariance[])
{
    size_t n = orbit_parameter_count(&solution->orbit), fitted = solver->motion.parameter_count;
    const double *offset = evidence->rival.offset;
    for (size_t j = 0; j < fitted; j++)
        for (size_t k = 0; k < fitted; k++)
            covariance[j * n + k] =
                variance_excess(evidence) * solver->covariance[j * solver->count + k] +
                offset[j] * offset[k];
    for (size_t i = 0; i < TDOA_FOUND_MAX; i++) {
        const double *along = evidence->profile.offsets[i];
        for (size_t j = 0; j < fitted; j++)
            for (size_t k = 0; k < fitted; k++)
                covariance[j * n + k] += along[j] * along[k];
    }
    for (size_t j = fitted; j < n; j++)
        covariance[j * n + j] = pow(solution->parameters[j].prior_sigma, 2);
}

bool fit_result_move(const struct earth *earth, struct tai epoch, struct tdoa_fit *fit,
                     struct error *error)
{
    size_t n = orbit_parameter_count(&fit->orbit);
    double *change = array_create(2 * n * n, sizeof *change, error);
    struct trajectory *trajectory =
        change ? trajectory_create(earth, &fit->orbit, epoch, epoch, TRAJECTORY_PARTIALS, error)
               : NULL;
    if (trajectory) {
        double partials[ORBIT_PARAMETERS_MAX][6], *half = change + n * n;
        trajectory_partials_beside(trajectory, epoch, -1, partials);
        trajectory_state_beside(trajectory, epoch, -1, fit->orbit.state);
        fit->orbit.epoch = epoch;
        for (size_t j = 0; j < n; j++) {
            change[j * n + j] = 1;
            memcpy(change + j * n, partials[j], sizeof partials[j]);
        }
        matrix_ab(n, n, n, 1, fit->whole_covariance, change, 0, half);
        matrix_atb(n, n, n, 1, change, half, 0, fit->whole_covariance);
        for (size_t i = 0; i < fit->unseen.count; i++) {
            matrix_ab(1, n, 6, 1, fit->unseen.all[i].offsets, (double *)partials, 0, half);
            memcpy(fit->unseen.all[i].offsets, half, sizeof *partials);
        }
    }
    bool ok = trajectory != NULL;
    trajectory_destroy(&trajectory);
    free(change);
    return ok;
}

static void set_biases(const struct arc_solver *solver, double excess, struct tdoa_fit *fit)
{
    const struct tdoa_model *model = solver->model;
    size_t n = model->bias_count, first = solver->motion.parameter_count;
    bool used[LIMIT_STATIONS];
    tdoa_arc_stations_used(model->arc, used);
    for (fit->reference = 0;
         fit->reference + 1 < model->arc->station_count && !used[fit->reference];)
        fit->reference++;
    for (size_t s = 0; s < n; s++) {
        double share[LIMIT_STATIONS], value_ns = 0, variance_ns2 = 0;
        for (size_t j = 0; j < n; j++)
            share[j] = model->bias_basis[s * n + j] - model->bias_basis[fit->reference * n + j];
        for (size_t j = 0; j < n; j++) {
            value_ns += share[j] * solver->values[first + j];
            for (size_t k = 0; k < n; k++)
                variance_ns2 += share[j] * share[k] *
                                solver->covariance[(first + j) * solver->count + first + k];
        }
        if (used[s])
            fit->biases[s] = (struct station_offset){value_ns, sqrt(excess * variance_ns2)};
    }
}

static int compare_steps(const void *a, const void *b)
{
    const struct fitted_step *first = a, *second = b;
    double apart_s = tai_difference_s(first->time, second->time);
    return apart_s != 0 ? (apart_s > 0) - (apart_s < 0)
                        : (first->station > second->station) - (first->station < second->station);
}

static void set_steps(const struct arc_solver *solver, size_t expected, double excess,
                      struct tdoa_fit *fit)
{
    const struct tdoa_model *model = solver->model;
    fit->step_count = model->step_count;
    for (size_t i = 0; i < model->step_count; i++) {
        size_t k = solver->count - model->step_count + i;
        fit->steps[i] = (struct fitted_step){
            model->arc->bins[model->steps[i].bin].time,
            model->steps[i].station,
            {solver->values[k], sqrt(excess * solver->covariance[k * (solver->count + 1)])},
            i < expected};
    }
    qsort(fit->steps, fit->step_count, sizeof *fit->steps, compare_steps);
}

bool fit_result_make(const struct arc_solver *solver, const struct arc_solution *solution,
                     const struct fit_evidence *evidence, struct tai epoch, struct tdoa_fit *fit,
                     struct error *error)
{
    size_t n = orbit_parameter_count(&solution->orbit);
    fit->orbit = solution->orbit;
    orbit_round_burn_times(&fit->orbit);
    fit->whole_covariance = array_create(n * n, sizeof *fit->whole_covariance, error);
    if (!fit->whole_covariance)
        return false;
    gather_covariance(solver, solution, evidence, fit->whole_covariance);
    if (!fit_result_move(solver->numerical.earth, epoch, fit, error))
        return false;
    for (size_t i = 0; i < solution->orbit.burn_count; i++)
        fit->found[i] = i >= solution->known_burns && i < solver->numerical.orbit.burn_count;
    fit_result_set_sigmas(fit);
    set_biases(solver, variance_excess(evidence), fit);
    set_steps(solver, solution->expected_steps, variance_excess(evidence), fit);
    fit->ionosphere = solver->model->arc->ionosphere;
    memcpy(fit->ionosphere_factors, solution->ionosphere, sizeof solution->ionosphere);
    memcpy(fit->parameters, solution->parameters, n * sizeof *fit->parameters);
    fit->noise_excess = fmax(evidence->white_excess, evidence->slow_excess);
    fit->is_sound = is_sound(fit, evidence);
    fit_result_judge(fit, evidence, solver->numerical.earth);
    return true;
}
