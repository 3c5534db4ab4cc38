/* Stepwise selection of burns and clock steps by likelihood ratios, as in the iterative detection
 * of level shifts in a time series (Chen and Liu, Joint estimation of model parameters and outlier
 * effects in time series, 1993). The statistic is that of Willsky and Jones (A generalized
 * likelihood ratio approach to the detection and estimation of jumps in linear systems, 1976).
 *
 *     fall        the chi-square without an event, less that with it
 *     threshold   the least fall that is significant for that kind of event, at unit noise
 *     s^2         the reduced chi-square, and at least 1
 *     noise       the largest of s^2 and half of each of the scan's median ratios, which also see
 *                 errors that last for hours
 *
 * Forwards: event_scan.h predicts the best new burn and the best new step. Each is fitted in full,
 * as is a revision of the nearest old burn (its priors freed, or a duration added). The one with
 * the largest positive
 *
 *     fall - threshold s^2
 *
 * is kept, and the arc is screened and scanned again. This ends when none is positive, or after
 * three marginal events in a row.
 *
 * Backwards: an event or a duration is removed, and the rest fitted again, if then
 *
 *     fall < threshold noise.
 *
 * Wald's statistic, (estimate / sigma)^2, orders these trials and spares the hopeless ones.
 *
 * A change of orbit in a gap that no single event explains is a jump to another satellite, and is
 * reported in place of events. */
#include "od/estimate/event_search.h"

#include <gsl/gsl_statistics_double.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/observe/tdoa_jump.h"

enum { EVENTS_MAX = TDOA_FOUND_MAX, TRIALS_MAX = 10, MARGINAL_MAX = 3 };

/* What each change must take off the chi-square. Chance gives a burn 40 at one time in 1e8, and a
 * day offers some hundreds of independent times. */
static const double burn_threshold = 40, revision_threshold = 16;
/* Solar pressure that is a tenth wrong for half a day amounts to a millimetre a second. */
static const double least_dv_m_s = 0.002;
/* The scan's medians rest on few independent values, so chance alone gives them this much: often,
 * and at most. */
static const double usual_noise = 1.3, chance_noise = 3;
static const double trial_durations_s[] = {300, 1800, 7200}, near_s = 4 * 3600;
/* A removal whose linear cost is this many times its threshold is not worth a trial. */
static const double sure_margin = 10;

struct search {
    const struct event_fitter *fitter;
    struct arc_solution *solution;
    struct event_scan scan; /* of the solution */
    double noise;           /* by which the thresholds are multiplied */
};

static size_t found_steps(const struct arc_solution *solution)
{
    return solution->step_count - solution->expected_steps;
}

static size_t event_count(const struct arc_solution *solution)
{
    return solution->orbit.burn_count - solution->known_burns + found_steps(solution);
}

static struct last_fit last_fit(const struct search *search)
{
    return search->fitter->last(search->fitter->context);
}

static double scatter(const struct search *search, const struct arc_solution *solution)
{
    return fmax(1, solution->chi_square / last_fit(search).freedom);
}

/* On the same measurements as the solution. A trial that finds no minimum loses to any other. */
static void try_fit(struct search *search, struct arc_solution *trial)
{
    struct error lost;
    if (!search->fitter->fit(search->fitter->context, trial, &lost))
        trial->chi_square = INFINITY;
}

static bool refit_and_scan(struct search *search, struct error *error)
{
    if (!search->fitter->scan(search->fitter->context, search->solution, &search->scan, error))
        return false;
    search->noise = fmax(scatter(search, search->solution),
                         fmax(search->scan.step_noise, search->scan.burn_noise) / 2);
    return true;
}

static bool is_significant(const struct search *search, const struct arc_solution *before,
                           const struct arc_solution *after, double threshold)
{
    return before->chi_square - after->chi_square > threshold * scatter(search, after);
}

static struct parameter *burn_parameters(struct arc_solution *solution, size_t index)
{
    return solution->parameters + orbit_burn_parameters(index);
}

static size_t bin_after(const struct search *search, struct tai time)
{
    return search->fitter->bin_after(search->fitter->context, time);
}

/* An impulse does not change to first order with its duration, so it takes trials to start. A
 * short one can show only in a bin that it spans. */
static void try_lengthening(struct search *search, struct arc_solution *solution, size_t index)
{
    if (burn_parameters(solution, index)[BURN_DURATION].value > 0)
        return;
    struct arc_solution best = *solution;
    for (size_t i = 0; i < ARRAY_LENGTH(trial_durations_s); i++) {
        struct burn burn = {.time = best.orbit.burns[index].time,
                            .duration_s = trial_durations_s[i]};
        if (i + 1 < ARRAY_LENGTH(trial_durations_s) &&
            bin_after(search, burn_edge(&burn, -1)) == bin_after(search, burn_edge(&burn, 1)))
            continue;
        struct arc_solution trial = best;
        burn_parameters(&trial, index)[BURN_DURATION].value = trial_durations_s[i];
        try_fit(search, &trial);
        if (trial.chi_square < best.chi_square)
            best = trial;
        else if (trial.chi_square > best.chi_square + revision_threshold)
            break;
    }
    if (!is_significant(search, solution, &best, revision_threshold / 8))
        return;
    struct parameter *duration = &burn_parameters(&best, index)[BURN_DURATION];
    *duration = (struct parameter){duration->value, duration->value, LOOSE_TIME_SIGMA_S};
    try_fit(search, &best);
    if (is_significant(search, solution, &best, revision_threshold))
        *solution = best;
}

static void loosen(struct parameter burn[BURN_PARAMETERS])
{
    for (int k = 0; k < 3; k++)
        burn[BURN_DV + k].prior_sigma = fmax(burn[BURN_DV + k].prior_sigma, LOOSE_DV_SIGMA_M_S);
    burn[BURN_TIME].prior_sigma = LOOSE_TIME_SIGMA_S;
}

static void try_new_burn(struct search *search, struct arc_solution *trial)
{
    struct burn burn = {.time = search->scan.burn_time};
    size_t index = trial->orbit.burn_count;
    arc_solution_add_burn(trial, &burn, (const double[BURN_PARAMETERS]){0});
    struct parameter *own = burn_parameters(trial, index);
    loosen(own);
    for (int k = 0; k < 3; k++)
        own[BURN_DV + k].value = search->scan.dv_rtn_m_s[k];
    try_fit(search, trial);
    /* Among larger faults a duration would only absorb them; a later revision can add it. */
    if (is_significant(search, search->solution, trial, burn_threshold / 2) &&
        (trial->chi_square < search->solution->chi_square / 4 || scatter(search, trial) < 2))
        try_lengthening(search, trial, index);
}

static void try_new_step(struct search *search, struct arc_solution *trial)
{
    trial->steps_ns[trial->step_count] = 0;
    trial->steps[trial->step_count++] = search->scan.step;
    try_fit(search, trial);
}

/* What looks like a new burn may be a fault in the nearest old one: it did not go as announced,
 * or it is long. */
static void try_revision(struct search *search, struct arc_solution *trial)
{
    const struct burn *burns = trial->orbit.burns;
    size_t nearest = 0;
    for (size_t i = 1; i < trial->orbit.burn_count; i++)
        if (fabs(tai_difference_s(burns[i].time, search->scan.burn_time)) <
            fabs(tai_difference_s(burns[nearest].time, search->scan.burn_time)))
            nearest = i;
    struct parameter *own = burn_parameters(trial, nearest);
    if (own[BURN_TIME].prior_sigma != LOOSE_TIME_SIGMA_S) {
        loosen(own);
        try_fit(search, trial);
    }
    if (isfinite(trial->chi_square) &&
        fabs(tai_difference_s(burns[nearest].time, search->scan.burn_time)) < near_s)
        try_lengthening(search, trial, nearest);
}

/* Makes the change that passes its threshold by most, if any does. */
static bool improve(struct search *search)
{
    const struct arc_solution *solution = search->solution;
    const struct event_scan *scan = &search->scan;
    double least_fall = fmax(burn_threshold, fmax(scan->burn_fall, scan->step_fall)) / 2;
    bool room = event_count(solution) < EVENTS_MAX;
    const struct {
        bool promising;
        void (*attempt)(struct search *search, struct arc_solution *trial);
        double threshold;
    } changes[] = {
        {scan->burn_fall > burn_threshold / 2 && solution->orbit.burn_count > 0, try_revision,
         revision_threshold},
        {scan->burn_fall > least_fall && room && solution->orbit.burn_count < ORBIT_BURNS_MAX,
         try_new_burn, burn_threshold},
        {scan->step_fall > least_fall && room, try_new_step,
         event_scan_step_threshold(scan->step_places)},
    };
    struct arc_solution best = *solution;
    double best_gain = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(changes); i++) {
        if (!changes[i].promising)
            continue;
        struct arc_solution trial = *solution;
        changes[i].attempt(search, &trial);
        double gain = solution->chi_square - trial.chi_square -
                      changes[i].threshold * scatter(search, &trial);
        if (gain > best_gain) {
            best = trial;
            best_gain = gain;
        }
    }
    *search->solution = best;
    return best_gain > 0;
}

/* A push along the track and one against it half a day later, as in east-west keeping, look much
 * like a radial thrust between the two. Puts such a pair in place of one long burn, if significant.
 */
static bool split_long_burn(struct search *search)
{
    struct arc_solution *solution = search->solution;
    if (event_count(solution) == EVENTS_MAX || solution->orbit.burn_count == ORBIT_BURNS_MAX)
        return false;
    for (size_t i = solution->known_burns; i < solution->orbit.burn_count; i++) {
        const struct burn *burn = &solution->orbit.burns[i];
        if (burn->duration_s < near_s)
            continue;
        struct arc_solution trial = *solution;
        arc_solution_remove_burn(&trial, i);
        /* The pair that makes the same drift. */
        double dv_m_s = 2 * burn->dv_m_s[0] / (3 * EARTH_ROTATION_RAD_PER_S * burn->duration_s);
        for (int side = -1; side <= 1; side += 2) {
            struct burn impulse = {.time = burn_edge(burn, side)};
            arc_solution_add_burn(&trial, &impulse, (const double[BURN_PARAMETERS]){0});
            struct parameter *own = burn_parameters(&trial, trial.orbit.burn_count - 1);
            loosen(own);
            own[BURN_DV + 1].value = -side * dv_m_s;
        }
        try_fit(search, &trial);
        if (is_significant(search, solution, &trial, burn_threshold - revision_threshold)) {
            *solution = trial;
            return true;
        }
    }
    return false;
}

/* The ways to make a solution simpler, numbered: without each found step, then without each found
 * burn, then with each long burn as an impulse. */
static size_t removal_count(const struct arc_solution *solution)
{
    return event_count(solution) + solution->orbit.burn_count;
}

/* Makes the removal, and returns the threshold of what it removes, or 0 if there is nothing to
 * remove. */
static double make_removal(const struct search *search, struct arc_solution *solution,
                           size_t removal)
{
    if (removal < found_steps(solution)) {
        arc_solution_remove_step(solution, solution->expected_steps + removal);
        /* Clocks that wander more than is stated show in the steps' own median. */
        return event_scan_step_threshold(search->scan.step_places) *
               fmax(1, search->scan.step_noise / usual_noise / search->noise);
    }
    if (removal < event_count(solution)) {
        size_t index = solution->known_burns + removal - found_steps(solution);
        bool tiny = vec3_norm(solution->orbit.burns[index].dv_m_s) < least_dv_m_s;
        arc_solution_remove_burn(solution, index);
        return tiny ? HUGE_VAL : burn_threshold;
    }
    struct parameter *duration =
        &burn_parameters(solution, removal - event_count(solution))[BURN_DURATION];
    bool fitted = duration->prior_sigma > 0;
    *duration = (struct parameter){0, 0, 0};
    return fitted ? revision_threshold : 0;
}

/* What the removal would add to the chi-square, by the covariance of the solver's last fit, which
 * is that of `solution`. For a burn it is that of its surest component, and so too low. */
static double linear_cost(struct last_fit fit, const struct arc_solution *solution, size_t removal)
{
    size_t first = fit.count - found_steps(solution) + removal, count = 1;
    if (removal >= event_count(solution)) {
        first = orbit_burn_parameters(removal - event_count(solution)) + BURN_DURATION;
    } else if (removal >= found_steps(solution)) {
        first = orbit_burn_parameters(solution->known_burns + removal - found_steps(solution)) +
                BURN_DV;
        count = 3;
    }
    double cost = 0;
    for (size_t k = first; k < first + count; k++)
        if (fit.covariance[k * (fit.count + 1)] > 0)
            cost = fmax(cost, pow(fit.values[k], 2) / fit.covariance[k * (fit.count + 1)]);
    return cost;
}

/* Makes the first removal that costs less than its threshold, trying the likeliest first. */
static bool simplify(struct search *search)
{
    const struct arc_solution *solution = search->solution;
    size_t count = removal_count(solution);
    double costs[EVENTS_MAX + ORBIT_BURNS_MAX] = {0};
    for (size_t removal = 0; removal < count; removal++) {
        struct arc_solution trial = *solution;
        double threshold = make_removal(search, &trial, removal) * search->noise;
        costs[removal] =
            threshold > 0 ? linear_cost(last_fit(search), solution, removal) / threshold : HUGE_VAL;
    }
    for (size_t tried = 0; tried < count; tried++) {
        size_t removal = gsl_stats_min_index(costs, 1, count);
        if (costs[removal] > sure_margin)
            break;
        costs[removal] = HUGE_VAL;
        struct arc_solution trial = *solution;
        double threshold = make_removal(search, &trial, removal) * search->noise;
        try_fit(search, &trial);
        if (trial.chi_square - solution->chi_square < threshold) {
            *search->solution = trial;
            return true;
        }
    }
    return false;
}

/* Between two bins, two burns can take a satellite to any orbit, and steps at most stations can
 * mimic any position. Neither says what happened. */
static size_t find_jump(const struct search *search)
{
    const struct event_fitter *fitter = search->fitter;
    const struct arc_solution *solution = search->solution;
    size_t bins[EVENTS_MAX], count = 0;
    for (; count < found_steps(solution); count++)
        bins[count] = solution->steps[solution->expected_steps + count].bin;
    for (size_t i = solution->known_burns; i < solution->orbit.burn_count; i++)
        bins[count++] = bin_after(search, solution->orbit.burns[i].time);
    for (size_t i = 0; i < count; i++) {
        size_t steps = 0, burns = 0;
        for (size_t j = 0; j < count; j++)
            *(j < found_steps(solution) ? &steps : &burns) += bins[j] == bins[i];
        if (bins[i] < fitter->bin_count &&
            (burns > 0 ? steps + burns > 1 : steps >= fitter->quorum(fitter->context, bins[i])))
            return bins[i];
    }
    return 0;
}

/* Whether a change of orbit in a gap explains nearly all the misfit, and no burn or step comes
 * near. */
static bool is_jump(const struct search *search)
{
    const struct event_scan *scan = &search->scan;
    double whole = search->solution->chi_square, freedom = last_fit(search).freedom;
    double after_jump = whole - scan->jump_fall,
           after_other = whole - fmax(scan->burn_fall, scan->step_fall);
    return after_jump < 2 * freedom + whole / 1000 && after_other > 10 * freedom + whole / 50;
}

bool event_search_with(const struct event_fitter *fitter, struct arc_solution *solution,
                       struct search_result *result, struct error *error)
{
    struct search search = {.fitter = fitter, .solution = solution};
    bool ok = refit_and_scan(&search, error);
    for (int round = 0, marginal = 0; ok && round < 2 * EVENTS_MAX && marginal < MARGINAL_MAX;
         round++) {
        if (is_jump(&search)) {
            *result = (struct search_result){1, search.scan.jump_bin};
            return true;
        }
        double before = solution->chi_square;
        if (!improve(&search))
            break;
        double fall = before - solution->chi_square;
        ok = refit_and_scan(&search, error);
        /* Small events that are lost in the noise come of the noise, and would never end. */
        marginal = fall < before / 5 && fall < burn_threshold * search.noise ? marginal + 1 : 0;
    }
    while (ok && split_long_burn(&search))
        ok = refit_and_scan(&search, error);
    while (ok && simplify(&search))
        ok = refit_and_scan(&search, error);
    *result = (struct search_result){
        search.scan.step_noise > chance_noise ? search.scan.step_noise : 1,
        find_jump(&search),
    };
    return ok;
}

static bool fit_tdoa(void *context, struct arc_solution *solution, struct error *error)
{
    return arc_solver_fit(context, solution, SCREEN_NONE, error);
}

static bool scan_tdoa(void *context, struct arc_solution *solution, struct event_scan *scan,
                      struct error *error)
{
    return arc_solver_settle(context, solution, SCREEN_SPARING, error) &&
           arc_solver_scan(context, scan, error);
}

static struct last_fit last_of_tdoa(const void *context)
{
    const struct arc_solver *solver = context;
    return (struct last_fit){solver->count, solver->values, solver->covariance, solver->freedom};
}

static size_t tdoa_bin_after(const void *context, struct tai time)
{
    const struct tdoa_arc *arc = ((const struct arc_solver *)context)->model->arc;
    size_t bin = 0;
    while (bin < arc->bin_count && tai_difference_s(arc->bins[bin].time, time) < 0)
        bin++;
    return bin;
}

static size_t tdoa_quorum(const void *context, size_t bin)
{
    return tdoa_jump_quorum(((const struct arc_solver *)context)->model->arc->bins[bin].count);
}

bool event_search(struct arc_solver *solver, struct arc_solution *solution,
                  struct search_result *result, struct error *error)
{
    struct event_fitter fitter = {solver,       solver->model->arc->bin_count,
                                  fit_tdoa,     scan_tdoa,
                                  last_of_tdoa, tdoa_bin_after,
                                  tdoa_quorum};
    solver->trials_max = TRIALS_MAX;
    if (!event_search_with(&fitter, solution, result, error))
        return false;
    /* A burn's time puts kinks in the chi-square, at which later fits must be able to rest. */
    solver->trials_max = solution->orbit.burn_count > 0 ? 5 * TRIALS_MAX : 0;
    return result->jump_bin > 0 || fit_tdoa(solver, solution, error);
}
