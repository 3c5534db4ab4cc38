/* The profile likelihood of a burn's time t (Venzon and Moolgavkar, A method for computing
 * profile-likelihood-based confidence intervals, 1988):
 *
 *     rise(t) = (the least chi-square with the time held at t - the least of all) / s^2,
 *
 * with s^2 the reduced chi-square, and at least 1. It is sampled at 4, 8, 16... formal sigmas to
 * each side while it stays under 9. A sample's change of the parameters, over the root of its rise,
 * is one sigma along the profile, and the one that moves the time most is kept. */
#include "od/estimate/burn_profile.h"

#include <math.h>

/* Over a minute or less the orbit does not turn enough to bend the profile. */
static const double least_sigma_s = 60;
/* A parabolic profile rises by 16 at the first of these, and so is left at once. */
static const double first_sigmas = 4, most_rise = 9;

static size_t time_parameter(const struct arc_solution *solution, size_t found)
{
    return orbit_burn_parameters(solution->known_burns + found) + BURN_TIME;
}

/* Holds the time ever further to one side and fits the rest, until the fit is clearly worse. */
static void follow(struct arc_solver *solver, const struct arc_solution *solution, size_t time,
                   double step_s, double offset[])
{
    const double scatter = fmax(1, solution->chi_square / solver->freedom);
    struct arc_solution trial = *solution;
    for (int doublings = 0; fabs(ldexp(step_s, doublings)) < LOOSE_TIME_SIGMA_S; doublings++) {
        double shift_s = ldexp(step_s, doublings);
        double time_s = solution->parameters[time].value + shift_s;
        trial.parameters[time] = (struct parameter){time_s, time_s, 0};
        struct error lost;
        if (!arc_solver_fit(solver, &trial, SCREEN_NONE, &lost))
            return;
        double rise = (trial.chi_square - solution->chi_square) / scatter;
        if (rise > most_rise)
            return;
        double share = 1 / sqrt(fmax(1, rise));
        if (fabs(share * shift_s) <= fabs(offset[time]))
            continue;
        for (size_t k = 0; k < orbit_parameter_count(&solution->orbit); k++)
            offset[k] = share * (trial.parameters[k].value - solution->parameters[k].value);
    }
}

void burn_profile_measure(struct arc_solver *solver, const struct arc_solution *solution,
                          struct burn_profile *profile)
{
    const size_t count = solution->orbit.burn_count - solution->known_burns;
    double sigmas_s[TDOA_FOUND_MAX];
    for (size_t i = 0; i < count; i++)
        sigmas_s[i] = sqrt(solver->covariance[time_parameter(solution, i) * (solver->count + 1)]);
    for (size_t i = 0; i < count; i++)
        for (int way = -1; way <= 1 && sigmas_s[i] > least_sigma_s; way += 2)
            follow(solver, solution, time_parameter(solution, i), way * first_sigmas * sigmas_s[i],
                   profile->offsets[i]);
}
