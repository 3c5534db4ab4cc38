/* The order of a fit: from the first guess to a minimum; a test for jumps, which split the arc;
 * other minima; the search for events; the profile of each burn; and last a strict screening and
 * the consider covariance. */
#include "od/estimate/tdoa_fit.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/estimate/batch.h"
#include "od/estimate/event_search.h"
#include "od/estimate/fit_result.h"
#include "od/observe/tdoa_jump.h"

/* Geostationary satellites have 0.02 to 0.06 m2/kg. The prior matters only where the data cannot
 * tell. */
static const double usual_pressure_m2_kg = 0.03, pressure_sigma_m2_kg = 0.1;

/* A search frees the biases even if they are said to be known: a wrong one would pass for events.
 */
static const double search_bias_sigma_ns = 30;

/* The burns' median fall rests on very few independent values. Of a burn that it lacks, a fit takes
 * up more than it leaves. */
static const double chance_burn_noise = 5, taken_per_left = 4;

/* Far more than any burn leaves: the measurements are not of an orbit at all. */
static const double most_rms_ns = 50e3;
/* The published fits leave up to 66 ns. */
static const double most_original_rms_ns = 100;

struct tdoa_fit_options tdoa_fit_from_slot(const struct earth *earth, struct tai epoch,
                                           double longitude_deg, struct station_errors errors)
{
    double slot_m[3];
    geodesy_slot_itrf(longitude_deg, slot_m);
    return (struct tdoa_fit_options){
        .start = orbit_at_rest(earth, epoch, slot_m, forces_standard(usual_pressure_m2_kg)),
        .force_sigma = {[FORCE_PRESSURE] = pressure_sigma_m2_kg},
        .errors = errors,
    };
}

void tdoa_fit_free_empirical(struct tdoa_fit_options *options)
{
    for (int k = FORCE_SIDEWAYS; k < FORCE_PARAMETERS; k++)
        options->force_sigma[k] = forces_empirical_sigma(k);
}

void tdoa_fit_clear(struct tdoa_fit *fit)
{
    *fit = (struct tdoa_fit){0};
    for (size_t s = 0; s < LIMIT_STATIONS; s++)
        fit->biases[s] = (struct station_offset){NAN, NAN};
}

void tdoa_fit_release(struct tdoa_fit *fit)
{
    free(fit->whole_covariance);
    free(fit->own_covariance);
    fit->own_covariance = NULL;
    fit->whole_covariance = NULL;
    free(fit->unseen.all);
    free(fit->own_unseen.all);
    fit->unseen = fit->own_unseen = (struct unseen_burns){0};
    free(fit->own_gravity);
    fit->own_gravity = NULL;
}

static bool check_is_orbit(double rms_ns, struct error *error)
{
    return rms_ns <= most_rms_ns ||
           FAIL(error, "the best orbit misses the measurements by %.0f microseconds rms",
                rms_ns / 1000);
}

/* Adds the known burns that the solver's arc reaches, or else those that it does not. */
static bool add_known(const struct arc_solver *solver, const struct tdoa_fit_options *options,
                      bool reached, struct arc_solution *solution, struct error *error)
{
    for (size_t i = 0; i < options->burn_count; i++) {
        const struct known_burn *known = &options->burns[i];
        if (reached != (tai_difference_s(burn_edge(&known->burn, 1), solver->numerical.from) > 0 &&
                        tai_difference_s(burn_edge(&known->burn, -1), solver->numerical.to) < 0))
            continue;
        if (solution->orbit.burn_count == ORBIT_BURNS_MAX)
            return FAIL(error, "an orbit can hold only %d burns", ORBIT_BURNS_MAX);
        arc_solution_add_burn(solution, &known->burn, known->sigmas);
    }
    return true;
}

/* One before a station's first arrival is part of its bias. Those that find no room are left to the
 * search. */
static void expect_steps(const struct tdoa_arc *arc, struct arc_solution *solution)
{
    bool seen[LIMIT_STATIONS] = {false};
    for (size_t b = 0; b < arc->bin_count; b++)
        for (size_t i = 0; i < arc->bins[b].count; i++) {
            const struct arrival *arrival = &arc->arrivals[arc->bins[b].first + i];
            if (arrival->reopened && seen[arrival->station] &&
                solution->step_count < TDOA_EXPECTED_MAX)
                solution->steps[solution->step_count++] = (struct clock_step){b, arrival->station};
            seen[arrival->station] = true;
        }
    solution->expected_steps = solution->step_count;
}

static bool start_solution(const struct arc_solver *solver, const struct tdoa_fit_options *options,
                           struct arc_solution *solution, struct error *error)
{
    const struct orbit *start = &options->start;
    struct tai first = solver->numerical.from;
    struct trajectory *guess =
        trajectory_create(solver->numerical.earth, start, first, first, TRAJECTORY_STATES, error);
    if (!guess)
        return false;
    *solution = (struct arc_solution){.orbit = {.epoch = first, .forces = start->forces}};
    trajectory_state(guess, first, solution->orbit.state);
    trajectory_destroy(&guess);
    /* An error of an orbit swings once a day, and so has this much speed. */
    double sigma_m = options->start_sigma_m > 0 ? options->start_sigma_m : INFINITY;
    for (int k = 0; k < 6; k++)
        solution->parameters[k] =
            (struct parameter){solution->orbit.state[k], solution->orbit.state[k],
                               k < 3 ? sigma_m : sigma_m * EARTH_ROTATION_RAD_PER_S};
    for (int k = 0; k < FORCE_PARAMETERS; k++)
        solution->parameters[6 + k] = (struct parameter){
            start->forces.parameter[k], start->forces.parameter[k], options->force_sigma[k]};
    expect_steps(solver->model->arc, solution);
    bool ok = add_known(solver, options, true, solution, error);
    solution->known_burns = solution->orbit.burn_count;
    return ok;
}

static void aim_biases(struct arc_solver *solver, const struct arc_solution *solution)
{
    double itrf_m[3];
    rotation_apply(&solver->model->to_itrf[0], solution->orbit.state, itrf_m);
    tdoa_model_aim(solver->model, itrf_m);
}

static double bias_excess(const struct arc_solver *solver, const struct arc_solution *solution)
{
    bool used[LIMIT_STATIONS];
    double sum = 0;
    for (size_t k = 0; k < solver->model->bias_count; k++)
        sum += pow(solution->biases_ns[k] / solver->errors.bias_sigma_ns, 2);
    return fit_result_bias_excess(sum, tdoa_arc_stations_used(solver->model->arc, used));
}

static bool conclude(struct arc_solver *solver, const struct tdoa_fit_options *options,
                     struct arc_solution *solution, struct fit_evidence *evidence,
                     struct tdoa_fit *fit, struct error *error)
{
    solver->errors = options->errors;
    if (!arc_solver_settle(solver, solution, SCREEN_STRICT, error))
        return false;
    struct event_scan scan = {0};
    if (!options->for_history && !arc_solver_scan(solver, &scan, error))
        return false;
    evidence->orbit_excess =
        scan.burn_noise > chance_burn_noise ? taken_per_left * scan.burn_noise : 1;
    evidence->misfit = tdoa_screen_misfit(solver->model->screen);
    evidence->white_excess = fmax(1, solution->chi_square / solver->freedom);
    evidence->bias_excess = bias_excess(solver, solution);
    aim_biases(solver, solution);
    solver->longitude = LONGITUDE_CONSIDERED;
    return check_is_orbit(evidence->misfit.rms_ns, error) &&
           arc_solver_fit(solver, solution, SCREEN_NONE, error) &&
           add_known(solver, options, false, solution, error) &&
           fit_result_make(solver, solution, evidence, options->start.epoch, fit, error);
}

/* Solar pressure can stand in for a small burn along the track, so that the search misses it. Where
 * that takes a negative pressure, the search is repeated with the pressure held at its prior. */
static bool search_events(struct arc_solver *solver, struct arc_solution *solution,
                          struct search_result *result, struct error *error)
{
    enum { PRESSURE = 6 + FORCE_PRESSURE };
    if (!event_search(solver, solution, result, error))
        return false;
    if (result->jump_bin > 0 ||
        !fit_result_is_impossible(&solution->orbit,
                                  solver->covariance[PRESSURE * (solver->count + 1)]))
        return true;
    struct arc_solution trial = *solution;
    struct search_result again;
    struct parameter *pressure = &trial.parameters[PRESSURE];
    *pressure = (struct parameter){pressure->prior, pressure->prior, 0};
    if (event_search(solver, &trial, &again, error) && again.jump_bin == 0) {
        pressure->prior_sigma = solution->parameters[PRESSURE].prior_sigma;
        if (arc_solver_fit(solver, &trial, SCREEN_NONE, error)) {
            *solution = trial;
            *result = again;
            return true;
        }
    }
    return arc_solver_fit(solver, solution, SCREEN_SPARING, error);
}

/* Stops short, with `*jump_bin` set, if the solver's arc is not of one satellite. */
static bool fit_piece(struct arc_solver *solver, const struct tdoa_fit_options *options,
                      struct tdoa_fit *fit, size_t *jump_bin, struct error *error)
{
    struct arc_solution solution;
    struct fit_evidence evidence = {.slow_excess = 1};
    if (!start_solution(solver, options, &solution, error))
        return false;
    aim_biases(solver, &solution);
    if (options->search)
        solver->errors.bias_sigma_ns = fmax(options->errors.bias_sigma_ns, search_bias_sigma_ns);
    if (!arc_solver_fit(solver, &solution, options->search ? SCREEN_SPARING : SCREEN_STRICT, error))
        return false;
    *jump_bin = options->search ? tdoa_jump_find(solver->model->arc, options->errors) : 0;
    if (*jump_bin > 0)
        return true;
    if (!rival_orbits_try(solver, &solution, &evidence.rival, error))
        return false;
    if (options->search) {
        struct search_result result;
        if (!search_events(solver, &solution, &result, error))
            return false;
        evidence.slow_excess = result.slow_excess;
        *jump_bin = result.jump_bin;
        if (*jump_bin > 0)
            return true;
        if (solution.orbit.burn_count + solution.step_count > solution.expected_steps &&
            !rival_orbits_try(solver, &solution, &evidence.rival, error))
            return false;
        if (!options->for_history)
            burn_profile_measure(solver, &solution, &evidence.profile);
    }
    return conclude(solver, options, &solution, &evidence, fit, error);
}

static void set_rejected(struct tdoa_arc *arc, bool rejected)
{
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++)
        for (size_t i = bin->first; i < bin->first + bin->count; i++)
            arc->arrivals[i].rejected = rejected;
}

bool tdoa_fit_orbit(const struct earth *earth, struct tdoa_arc *arc,
                    const struct tdoa_fit_options *options, struct tdoa_fit *fit,
                    struct error *error)
{
    tdoa_fit_clear(fit);
    struct tdoa_fit_options widened = *options;
    widened.errors.clock_sigma_ns = hypot(options->errors.clock_sigma_ns, arc->ionosphere.local_ns);
    for (struct tdoa_arc piece = *arc;;) {
        struct arc_solver solver;
        size_t jump_bin = 0;
        set_rejected(arc, true);
        set_rejected(&piece, false);
        fit->first_bin = (size_t)(piece.bins - arc->bins);
        fit->bin_count = piece.bin_count;
        bool ok = arc_solver_init(&solver, earth, &piece, widened.errors, error) &&
                  fit_piece(&solver, &widened, fit, &jump_bin, error);
        arc_solver_release(&solver);
        if (!ok || jump_bin == 0)
            return ok;
        if (fit->jump_count == TDOA_JUMPS_MAX)
            return FAIL(error, "all stations jump together more than %d times", TDOA_JUMPS_MAX);
        fit->jumps[fit->jump_count++] = piece.bins[jump_bin].time;
        bool later = tai_difference_s(options->start.epoch, piece.bins[jump_bin - 1].time) > 0;
        piece.bins += later ? jump_bin : 0;
        piece.bin_count = later ? piece.bin_count - jump_bin : jump_bin;
    }
}

bool tdoa_fit_expected(const struct earth *earth, struct tdoa_arc *arc,
                       const struct tdoa_fit_options *options, struct tdoa_fit *fit,
                       struct error *error)
{
    tdoa_fit_clear(fit);
    struct trajectory *truth =
        trajectory_create(earth, &options->start, arc->bins[0].time,
                          arc->bins[arc->bin_count - 1].time, TRAJECTORY_STATES, error);
    if (!truth)
        return false;
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++) {
        struct arrival *arrivals = arc->arrivals + bin->first;
        struct rotation to_itrf = trajectory_to_itrf(truth, bin->time);
        double state[6], slope[3];
        trajectory_state(truth, bin->time, state);
        struct wavefront front = wavefront_reaching(&arc->sites[arrivals->site], &to_itrf, state);
        for (size_t i = 0; i < bin->count; i++)
            arrivals[i].delay_ns =
                wavefront_arrival_ns(&front, &arc->sites[arrivals[i].site], slope);
    }
    trajectory_destroy(&truth);
    struct tdoa_fit_options exact = *options;
    exact.search = false;
    exact.burn_count = 0;
    return tdoa_fit_orbit(earth, arc, &exact, fit, error);
}

bool tdoa_fit_original(const struct earth *earth, const struct original_arc *arc,
                       const struct orbit *start, struct tdoa_fit *fit, struct error *error)
{
    tdoa_fit_clear(fit);
    struct parameter parameters[ORBIT_PARAMETERS] = {{0}};
    for (int k = 0; k < 6; k++)
        parameters[k] = (struct parameter){start->state[k], 0, INFINITY};
    struct numerical numerical = {.earth = earth,
                                  .orbit = *start,
                                  .from = arc->rows[0].time,
                                  .to = arc->rows[arc->count - 1].time};
    struct motion motion = numerical_motion(&numerical);
    struct sky *sky = sky_create(earth, numerical.from, numerical.to, error);
    struct original_model model = {.arc = arc, .sky = sky};
    struct measurements rows = original_model_measurements(&model);
    fit->whole_covariance = array_create(1, sizeof fit->covariance, error);
    struct least_squares_result result = {.covariance = fit->whole_covariance};
    bool ok = sky && result.covariance && batch_fit(&motion, &rows, 0, parameters, &result, error);
    sky_destroy(&sky);
    trajectory_destroy(&numerical.trajectory);
    double rms_ns = sqrt(result.chi_square / (double)arc->count);
    if (!ok || !check_is_orbit(rms_ns, error))
        return false;
    for (size_t k = 0; k < (size_t)ORBIT_PARAMETERS * ORBIT_PARAMETERS; k++)
        result.covariance[k] *= rms_ns * rms_ns;
    fit->orbit = numerical.orbit;
    fit_result_set_sigmas(fit);
    if (rms_ns > most_original_rms_ns)
        snprintf(fit->doubt, sizeof fit->doubt, "the residuals are %.0f ns rms", rms_ns);
    return true;
}

double tdoa_fit_offset_ns(const struct tdoa_fit *fit, size_t station, struct tai time)
{
    double offset_ns = isnan(fit->biases[station].value_ns) ? 0 : fit->biases[station].value_ns;
    for (const struct fitted_step *step = fit->steps; step < fit->steps + fit->step_count; step++)
        if (step->station == station && tai_difference_s(time, step->time) >= 0)
            offset_ns += step->size.value_ns;
    return offset_ns;
}

double tdoa_fit_ionosphere_ns(const struct tdoa_fit *fit, const struct wavefront *front,
                              const struct site *site, struct tai time)
{
    double patterns_ns[IONOSPHERE_PATTERNS] = {0}, sum_ns = 0;
    ionosphere_patterns_ns(&fit->ionosphere, site, front->source_m, time, patterns_ns);
    for (size_t k = 0; k < fit->ionosphere.pattern_count; k++)
        sum_ns += fit->ionosphere_factors[k] * patterns_ns[k];
    return sum_ns;
}
