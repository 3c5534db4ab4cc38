/* The biases are estimated in an orthonormal basis whose first combination looks like a shift in
 * longitude. When that one is held, with a sigma s, the covariance C of the rest becomes the
 * consider covariance
 *
 *     C + s^2 (C n) (C n)',
 *
 * with n its row of the normal matrix (Tapley, Schutz and Born, Statistical Orbit Determination,
 * 2004, chapter 6). */
#include "od/estimate/arc_solver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/estimate/batch.h"
#include "od/math/matrix.h"

void arc_solution_add_burn(struct arc_solution *solution, const struct burn *burn,
                           const double sigmas[BURN_PARAMETERS])
{
    numerical_add_burn(&solution->orbit, solution->parameters, burn, sigmas);
}

void arc_solution_remove_burn(struct arc_solution *solution, size_t index)
{
    size_t last = --solution->orbit.burn_count;
    solution->orbit.burns[index] = solution->orbit.burns[last];
    memmove(solution->parameters + orbit_burn_parameters(index),
            solution->parameters + orbit_burn_parameters(last),
            BURN_PARAMETERS * sizeof *solution->parameters);
}

void arc_solution_remove_step(struct arc_solution *solution, size_t index)
{
    size_t last = --solution->step_count;
    solution->steps[index] = solution->steps[last];
    solution->steps_ns[index] = solution->steps_ns[last];
}

bool arc_solver_init(struct arc_solver *solver, const struct earth *earth, struct tdoa_arc *arc,
                     struct station_errors errors, struct error *error)
{
    *solver = (struct arc_solver){
        .model = tdoa_model_create(earth, arc, errors, error),
        .errors = errors,
        .numerical = {.earth = earth,
                      .from = arc->bins[0].time,
                      .to = arc->bins[arc->bin_count - 1].time,
                      .coarse = true},
    };
    return solver->model != NULL;
}

void arc_solver_release(struct arc_solver *solver)
{
    tdoa_model_destroy(&solver->model);
    trajectory_destroy(&solver->numerical.trajectory);
    free(solver->values);
    solver->values = NULL;
}

static void list_parameters(const struct arc_solver *solver, const struct arc_solution *solution,
                            struct parameter parameters[])
{
    size_t n = solver->motion.parameter_count;
    memcpy(parameters, solution->parameters, n * sizeof *parameters);
    for (size_t k = 0; k < solver->model->bias_count; k++)
        parameters[n++] =
            k == 0 && solver->longitude != LONGITUDE_FREE
                ? (struct parameter){0, 0, 0}
                : (struct parameter){solution->biases_ns[k], 0, solver->errors.bias_sigma_ns};
    for (size_t k = 0; k < solver->model->arc->ionosphere.pattern_count; k++)
        parameters[n++] = (struct parameter){solution->ionosphere[k], 0, 1};
    for (size_t k = 0; k < solution->step_count; k++)
        parameters[n++] =
            (struct parameter){solution->steps_ns[k], 0,
                               k < solution->expected_steps ? TDOA_EXPECTED_STEP_NS : HUGE_VAL};
}

static void keep_estimate(const struct arc_solver *solver, struct arc_solution *solution)
{
    size_t n = solver->motion.parameter_count, biases = solver->model->bias_count;
    for (size_t k = 0; k < n; k++)
        solution->parameters[k].value = solver->values[k];
    orbit_set_parameters(&solution->orbit, solver->values);
    memcpy(solution->biases_ns, solver->values + n, biases * sizeof *solver->values);
    memcpy(solution->ionosphere, solver->values + n + biases,
           solver->model->arc->ionosphere.pattern_count * sizeof *solver->values);
    memcpy(solution->steps_ns, solver->values + solver->count - solution->step_count,
           solution->step_count * sizeof *solver->values);
}

static double count_measurements(const struct tdoa_arc *arc)
{
    double count = 0;
    for (const struct arrival_bin *bin = arc->bins; bin < arc->bins + arc->bin_count; bin++) {
        double used = 0;
        for (size_t i = bin->first; i < bin->first + bin->count; i++)
            used += !arc->arrivals[i].rejected;
        count += fmax(0, used - 1);
    }
    return count;
}

static void consider_longitude(struct arc_solver *solver, const struct measurements *measurements)
{
    size_t n = solver->count, held = solver->motion.parameter_count;
    double sigma_ns = solver->errors.bias_sigma_ns, *shift = solver->covariance + n * n;
    struct normal_equations normal = {n, shift + n, shift, 0};
    memset(shift, 0, n * (n + 1) * sizeof *shift);
    measurements->accumulate(measurements->context, &solver->motion, &normal);
    matrix_ab(n, n, 1, 1, solver->covariance, normal.matrix + held * n, 0, shift);
    shift[held] = -1;
    matrix_ab(n, 1, n, sigma_ns * sigma_ns, shift, shift, 1, solver->covariance);
}

bool arc_solver_fit(struct arc_solver *solver, struct arc_solution *solution,
                    enum screening screening, struct error *error)
{
    struct tdoa_model *model = solver->model;
    memcpy(model->steps, solution->steps, sizeof model->steps);
    model->step_count = solution->step_count;
    model->bias_count = solver->errors.bias_sigma_ns > 0 ? model->arc->station_count : 0;
    model->screening = screening;
    solver->numerical.orbit = solution->orbit;
    solver->motion = numerical_motion(&solver->numerical);
    struct measurements measurements;
    if (!tdoa_model_measurements(model, solver->motion.parameter_count, &measurements, error))
        return false;
    size_t n = solver->count = solver->motion.parameter_count + measurements.parameter_count;
    if (!ARRAY_RESERVE(solver->values, solver->capacity, n * (2 * n + 3), error))
        return false;
    solver->remainder = solver->values + n;
    solver->covariance = solver->remainder + n;

    struct parameter parameters[ORBIT_PARAMETERS_MAX + LIMIT_STATIONS + IONOSPHERE_PATTERNS +
                                TDOA_STEPS_MAX] = {{0}};
    list_parameters(solver, solution, parameters);
    struct least_squares_result result = {solver->covariance, solver->remainder, 0};
    if (!batch_fit(&solver->motion, &measurements, solver->trials_max, parameters, &result, error))
        return false;
    solution->chi_square = result.chi_square;
    solver->freedom = count_measurements(model->arc);
    for (size_t k = 0; k < n; k++) {
        solver->values[k] = parameters[k].value;
        solver->freedom -= isinf(parameters[k].prior_sigma) != 0;
    }
    solver->freedom = fmax(1, solver->freedom);
    if (solver->longitude == LONGITUDE_CONSIDERED && model->bias_count > 0)
        consider_longitude(solver, &measurements);
    keep_estimate(solver, solution);
    return true;
}

bool arc_solver_settle(struct arc_solver *solver, struct arc_solution *solution,
                       enum screening screening, struct error *error)
{
    static const double far_from_fitting = 4;
    if (!arc_solver_fit(solver, solution, screening, error))
        return false;
    enum longitude_bias was = solver->longitude;
    solver->longitude =
        solution->chi_square > far_from_fitting * solver->freedom ? LONGITUDE_HELD : LONGITUDE_FREE;
    return solver->longitude == was || solver->model->bias_count == 0 ||
           arc_solver_fit(solver, solution, screening, error);
}

bool arc_solver_scan(const struct arc_solver *solver, struct event_scan *scan, struct error *error)
{
    struct scan_input input = {&solver->motion, solver->covariance, solver->remainder,
                               LOOSE_DV_SIGMA_M_S};
    return tdoa_scan(solver->model, &input, scan, error);
}
