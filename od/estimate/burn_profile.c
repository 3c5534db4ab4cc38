#include "od/estimate/burn_profile.h"

#include <math.h>

/* Over a minute or less the orbit does not turn enough to bend a valley. */
static const double least_sigma_s = 60;
/* A straight valley rises by 16 at the first of these, and so is left at once. */
static const double first_sigmas = 4, most_rise = 9;

static size_t time_parameter(const struct account *account, size_t found)
{
    return orbit_burn_parameters(account->known_burns + found) + BURN_TIME;
}

/* Holds the time ever further to one side and fits the rest, until the fit is clearly worse. */
static void follow(struct arc_solver *solver, const struct account *account, size_t time,
                   double step_s, double offset[])
{
    const double scatter = fmax(1, account->chi_square / solver->freedom);
    struct account trial = *account;
    for (int doublings = 0; fabs(ldexp(step_s, doublings)) < LOOSE_TIME_SIGMA_S; doublings++) {
        double shift_s = ldexp(step_s, doublings);
        double time_s = account->parameters[time].value + shift_s;
        trial.parameters[time] = (struct parameter){time_s, time_s, 0};
        struct error lost;
        if (!arc_solver_fit(solver, &trial, SCREEN_NONE, &lost))
            return;
        double rise = (trial.chi_square - account->chi_square) / scatter;
        if (rise > most_rise)
            return;
        double share = 1 / sqrt(fmax(1, rise));
        if (fabs(share * shift_s) <= fabs(offset[time]))
            continue;
        for (size_t k = 0; k < orbit_parameter_count(&account->orbit); k++)
            offset[k] = share * (trial.parameters[k].value - account->parameters[k].value);
    }
}

void burn_valleys_follow(struct arc_solver *solver, const struct account *account,
                         struct burn_valleys *valleys)
{
    const size_t count = account->orbit.burn_count - account->known_burns;
    double sigmas_s[TDOA_FOUND_MAX];
    for (size_t i = 0; i < count; i++)
        sigmas_s[i] = sqrt(solver->covariance[time_parameter(account, i) * (solver->count + 1)]);
    for (size_t i = 0; i < count; i++)
        for (int way = -1; way <= 1 && sigmas_s[i] > least_sigma_s; way += 2)
            follow(solver, account, time_parameter(account, i), way * first_sigmas * sigmas_s[i],
                   valleys->offsets[i]);
}
