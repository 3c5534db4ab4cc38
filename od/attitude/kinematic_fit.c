/* Leads the solver from no attitude to the whole arc, and judges what comes out. */
#include "od/attitude/kinematic_fit.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/attitude/kinematic_solver.h"

enum { SHIFT = KINEMATIC_CALIBRATION + CALIBRATION_SHIFT, ASTRAY_READINGS = 20 };

static const double most_excess = 1.5;
static const double give_up_s = 3600; /* a start that is lost after so long stays lost */

/* The first stretch is short enough for the biases to matter little. Better gyros come first. */
static const struct start {
    double stretch_s, bias_sigma_rad_s;
} starts[] = {{1200, 1e-4}, {300, 1e-3}, {60, 1e-2}};

/* Also brings the residuals up to date. */
static bool check_follows_field(struct kinematic_solver *solver, struct error *error)
{
    const struct strength_fit *strength = solver->problem->strength;
    kinematic_find_residuals(solver, true);
    return solver->median_noise_nt < fmax(3 * strength->noise_nt, 0.1 * strength->field_nt) ||
           FAIL(error,
                "the rates do not follow the field: %.0f nT are left, against %.0f nT in its "
                "strength; check the rates' unit and clock, and that the gyros and the "
                "magnetometer have the same right-handed axes",
                solver->median_noise_nt, strength->noise_nt);
}

/* Fits a first stretch, and doubles it until it is the arc. The calibration starts from the fit of
 * strength, which is loosened because it saw the same readings. */
static bool grow(struct kinematic_solver *solver, struct start start, struct readings inside,
                 struct error *error)
{
    const struct kinematic_problem *problem = solver->problem;
    struct parameter *parameters = solver->parameters;
    for (int i = 0; i < 3; i++) {
        parameters[KINEMATIC_START + i] = (struct parameter){.prior_sigma = 1};
        parameters[KINEMATIC_BIAS + i] = (struct parameter){.prior_sigma = start.bias_sigma_rad_s};
        parameters[KINEMATIC_MOUNTING + i] =
            (struct parameter){.prior_sigma = fmin(0.02, problem->mounting_sigma_rad[i])};
    }
    for (int i = 0; i < CALIBRATION_PARAMETERS; i++) {
        struct estimate known = problem->strength->calibration[i];
        parameters[KINEMATIC_CALIBRATION + i] =
            (struct parameter){known.value, known.value, 2 * known.sigma};
    }
    double from_s = inside.at[0].time_s + parameters[SHIFT].value;
    double stretch_s =
        fmax(start.stretch_s, inside.at[SENSOR_READINGS_LEAST - 1].time_s - inside.at[0].time_s);
    solver->growing = true;
    solver->reached = 1;
    solver->fit->nodes[0].attitude = (struct quaternion){.w = 1};
    kinematic_reach(solver, from_s + stretch_s);
    kinematic_find_first_attitude(solver);
    while (kinematic_iterate(solver, error)) {
        bool whole = solver->reached == problem->curve->count;
        if ((whole || stretch_s > give_up_s) && !check_follows_field(solver, error))
            return false;
        if (whole)
            return true;
        stretch_s *= 2;
        kinematic_reach(solver, from_s + stretch_s);
    }
    return false;
}

/* Slow errors are fixed either in the body or in space. */
static double find_correlation(const struct kinematic_solver *solver, bool in_space)
{
    const struct kinematic_fit *fit = solver->fit;
    double squares = 0, blocks = 0;
    for (size_t i = 0, node = 0; i < solver->problem->field.count;) {
        double sum_nt[3] = {0}, weights = 0, end_s = fit->residuals[i].time_s + SENSOR_BLOCK_S;
        for (; i < solver->problem->field.count && fit->residuals[i].time_s < end_s; i++) {
            if (!fit->residuals[i].used)
                continue;
            double residual_nt[3], weight = solver->problem->field.at[i].weight;
            memcpy(residual_nt, fit->residuals[i].residual_nt, sizeof residual_nt);
            kinematic_find_node(solver, fit->residuals[i].time_s, &node);
            if (in_space)
                quaternion_apply(fit->nodes[node].attitude, residual_nt, residual_nt);
            vec3_add_scaled(sum_nt, weight, residual_nt, sum_nt);
            weights += weight;
        }
        squares += weights > 0 ? vec3_dot(sum_nt, sum_nt) / weights : 0;
        blocks += weights > 0;
    }
    return sensor_correlation(squares, 3 * blocks, fit->noise_nt);
}

static void find_astray(const struct kinematic_solver *solver)
{
    struct kinematic_fit *fit = solver->fit;
    size_t run = 0, longest = ASTRAY_READINGS;
    double from_s = 0;
    for (size_t i = 0; i < solver->problem->field.count; i++) {
        const struct field_residual *residual = &fit->residuals[i];
        if (!residual->inside || !solver->admitted[i])
            continue;
        from_s = run ? from_s : residual->time_s;
        run = residual->used ? 0 : run + 1;
        if (run > longest) {
            longest = run;
            fit->astray_from_s = from_s;
            fit->astray_to_s = residual->time_s;
        }
    }
}

static bool solve(struct kinematic_solver *solver, struct start start, struct readings inside,
                  struct error *error)
{
    const struct kinematic_problem *problem = solver->problem;
    struct kinematic_fit *fit = solver->fit;
    if (!grow(solver, start, inside, error))
        return false;
    struct parameter priors[CALIBRATION_PARAMETERS];
    calibration_priors(problem->most_shift_s, priors);
    for (int i = 0; i < CALIBRATION_PARAMETERS; i++) {
        solver->parameters[KINEMATIC_CALIBRATION + i].prior = priors[i].prior;
        solver->parameters[KINEMATIC_CALIBRATION + i].prior_sigma = priors[i].prior_sigma;
    }
    for (int i = 0; i < 3; i++)
        solver->parameters[KINEMATIC_MOUNTING + i].prior_sigma = problem->mounting_sigma_rad[i];
    solver->growing = false;
    fit->correlation = 1;
    if (!kinematic_iterate(solver, error))
        return false;
    fit->correlation = fmax(find_correlation(solver, false), find_correlation(solver, true));
    if (fit->correlation > 1 && !kinematic_iterate(solver, error))
        return false;
    if (!check_follows_field(solver, error))
        return false;
    if (fit->used < SENSOR_READINGS_LEAST)
        return FAIL(error, "it is too short to fix the clock shift");

    find_astray(solver);
    double start_rad[3];
    quaternion_to_turn(fit->nodes[0].attitude, start_rad);
    for (int i = 0; i < 3; i++)
        fit->parameters[KINEMATIC_START + i].value = start_rad[i];
    /* The cubics and the orbit leave a little even of exact data. */
    const struct strength_fit *strength = problem->strength;
    fit->excess = fit->noise_nt / hypot(strength->noise_nt, 1e-3 * strength->field_nt);
    double wild_before = (double)strength->wild / (double)(strength->wild + strength->used);
    fit->lost = (double)fit->wild > (0.05 + 2 * wild_before) * (double)(fit->wild + fit->used);
    return true;
}

bool kinematic_fit_is_good(const struct kinematic_fit *fit)
{
    return fit->excess < most_excess && !fit->lost;
}

void kinematic_fit_destroy(struct kinematic_fit **fit)
{
    if (!*fit)
        return;
    free((*fit)->nodes);
    free((*fit)->residuals);
    free(*fit);
    *fit = NULL;
}

static struct kinematic_fit *try_start(struct kinematic_solver *solver, struct start start,
                                       struct readings inside, struct error *error)
{
    struct kinematic_fit *fit = array_create(1, sizeof *fit, error);
    if (!fit)
        return NULL;
    solver->fit = fit;
    fit->nodes = array_create(solver->problem->curve->count, sizeof *fit->nodes, error);
    fit->residuals = array_create(solver->problem->field.count, sizeof *fit->residuals, error);
    if (!fit->nodes || !fit->residuals || !solve(solver, start, inside, error))
        kinematic_fit_destroy(&fit);
    return fit;
}

static double badness(const struct kinematic_fit *fit)
{
    return fit ? fit->excess * (1 + 10 * (double)fit->wild / (1 + (double)fit->used)) : INFINITY;
}

/* Judges each reading's strength, and drops from `inside` a start that is mostly wild. */
static void admit(struct kinematic_solver *solver, struct readings *inside)
{
    const struct kinematic_problem *problem = solver->problem;
    for (size_t i = 0; i < problem->field.count; i++)
        solver->admitted[i] =
            strength_admits(problem->strength, problem->track, problem->field.at[i]);
    const bool *admitted = solver->admitted + (inside->at - problem->field.at);
    for (size_t i = 0, run = 0; i < inside->count; i++) {
        run = admitted[i] ? run + 1 : 0;
        if (run == SENSOR_READINGS_LEAST) {
            *inside = (struct readings){inside->at + (i + 1 - run), inside->count - (i + 1 - run)};
            return;
        }
    }
}

struct kinematic_fit *kinematic_fit_create(const struct kinematic_problem *problem,
                                           struct error *error)
{
    const struct rate_curve *curve = problem->curve;
    double shift_s = problem->strength->calibration[CALIBRATION_SHIFT].value;
    struct readings inside = readings_between(problem->field, curve->nodes[0].time_s - shift_s,
                                              curve->nodes[curve->count - 1].time_s - shift_s);
    if (inside.count < SENSOR_READINGS_LEAST) {
        error_set(
            error, ERROR_FAILED,
            "it has only %zu readings of the field, at a clock shift of %.0f s; %d are needed",
            inside.count, shift_s, SENSOR_READINGS_LEAST);
        return NULL;
    }
    struct arena arena = {0};
    struct kinematic_solver solver = {
        .problem = problem,
        .smoother = smoother_create(&arena, curve->count, error),
        .turns = arena_array(&arena, curve->count, sizeof *solver.turns, error),
        .scratch = arena_array(&arena, problem->field.count, sizeof(double), error)};
    solver.admitted = arena_array(&arena, problem->field.count, sizeof *solver.admitted, error);
    bool ready = !arena.failed;
    if (ready)
        admit(&solver, &inside);
    struct kinematic_fit *best = NULL;
    for (size_t i = 0; i < ARRAY_LENGTH(starts) && ready; i++) {
        struct kinematic_fit *fit = try_start(&solver, starts[i], inside, error);
        if (badness(fit) < 0.95 * badness(best)) {
            kinematic_fit_destroy(&best);
            best = fit;
        } else {
            kinematic_fit_destroy(&fit);
        }
        if (best && kinematic_fit_is_good(best))
            break;
    }
    arena_release(&arena);
    return best;
}
