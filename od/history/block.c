/* The points are weighed as the bins of an arc are (tdoa_model.h). The link adds
 *
 *     w' Q^-1 w,    w = the next day's state - this day's end,
 *
 * where Q is the covariance that white noise in the acceleration leaves after the day. */
#include "od/history/block.h"

#include <gsl/gsl_linalg.h>
#include <stdlib.h>
#include <string.h>

#include <math.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/math/matrix.h"

_Static_assert(BURN_PARAMETERS == 5, "BLOCK_BURNS_MAX");

const double block_noise_m_s[3] = {3e-4, 1e-4, 3e-4};
static const double orbit_radius_m = 42164e3, turn_rad_s = EARTH_ROTATION_RAD_PER_S;

size_t block_columns(const struct summary *day, const struct block_model *model)
{
    return orbit_parameter_count(&model->orbit) + BLOCK_PROBE_COLUMNS + day->points.station_count +
           day->points.ionosphere.pattern_count + model->step_count + 6;
}

double block_probe_s(size_t probe)
{
    return ((double)probe + 0.5) * UTC_DAY_S / BLOCK_PROBES;
}

/* About what is of second order when a burn changes. */
static double burn_curvature_m(const struct tdoa_arc *points, const struct burn *was,
                               const struct burn *now)
{
    double shift_s = fabs(tai_difference_s(now->time, was->time));
    double size_m_s = vec3_norm(was->dv_m_s), bend = shift_s * turn_rad_s;
    for (size_t b = 0; b < points->bin_count; b++)
        if (fabs(tai_difference_s(points->bins[b].time, was->time)) < shift_s + was->duration_s / 2)
            bend = fmax(bend, shift_s / (shift_s + was->duration_s));
    return shift_s * (2 * vec3_distance(now->dv_m_s, was->dv_m_s) + size_m_s * bend);
}

static bool orbit_holds(const struct summary *day, const struct orbit *was, const struct orbit *now)
{
    if (was->burn_count != now->burn_count)
        return false;
    double moved_m = fmax(vec3_distance(was->state, now->state),
                          vec3_distance(was->state + 3, now->state + 3) / turn_rad_s);
    double error_m = 0;
    for (size_t i = 0; i < now->burn_count; i++) {
        if (was->burns[i].duration_s != now->burns[i].duration_s)
            return false;
        moved_m += vec3_distance(was->burns[i].dv_m_s, now->burns[i].dv_m_s) / turn_rad_s;
        error_m += burn_curvature_m(&day->points, &was->burns[i], &now->burns[i]);
    }
    /* An error in the radius drifts along the track by some forty times as much in a day. */
    error_m += 40 * moved_m * moved_m / (2 * orbit_radius_m);
    return error_m < fmin(fmax(day->sigma_m / 5, 0.02), 5);
}

bool block_holds(const struct block *block, const struct summary *day,
                 const struct block_model *model)
{
    return block->normal.count > 0 && block->model.linked == model->linked &&
           block->model.step_count == model->step_count &&
           !memcmp(block->model.steps, model->steps, model->step_count * sizeof *model->steps) &&
           orbit_holds(day, &block->model.orbit, &model->orbit);
}

struct probed_motion {
    const struct trajectory *trajectory;
    double at_epoch[BLOCK_PROBES][3][6];
};

static void evaluate_beside(const struct probed_motion *self, struct tai time, int side,
                            double state[6], double partials[][6])
{
    const struct orbit *orbit = trajectory_orbit(self->trajectory);
    trajectory_state_beside(self->trajectory, time, side, state);
    trajectory_partials_beside(self->trajectory, time, side, partials);
    size_t passed = 0;
    while (passed < BLOCK_PROBES && block_probe_s(passed) < tai_difference_s(time, orbit->epoch))
        passed++;
    double(*probes)[6] = partials + orbit_parameter_count(orbit);
    memset(probes, 0, BLOCK_PROBE_COLUMNS * sizeof *probes);
    if (passed > 0)
        matrix_ab(3 * passed, 6, 6, 1, (const double *)self->at_epoch, (double *)partials, 0,
                  (double *)probes);
}

static void evaluate(const void *context, struct tai time, double state[6], double partials[][6])
{
    evaluate_beside(context, time, 1, state, partials);
}

static bool add_points(struct block *block, struct summary *day, struct station_errors errors,
                       const struct motion *motion, struct error *error)
{
    errors.clock_sigma_ns =
        hypot(hypot(errors.clock_sigma_ns, day->wander_ns), day->points.ionosphere.local_ns);
    struct tdoa_model *model = tdoa_model_create(NULL, &day->points, errors, error);
    if (!model)
        return false;
    for (size_t b = 0; b < day->points.bin_count; b++)
        model->to_itrf[b] = trajectory_to_itrf(block->trajectory, day->points.bins[b].time);
    size_t stations = model->bias_count = day->points.station_count;
    for (size_t s = 0; s < stations; s++)
        model->bias_basis[s * (stations + 1)] = 1;
    memcpy(model->steps, block->model.steps, sizeof model->steps);
    model->step_count = block->model.step_count;
    struct measurements points;
    struct normal_equations *normal = &block->normal;
    bool ok = tdoa_model_measurements(model, motion->parameter_count, &points, error);
    if (ok) {
        points.prepare(points.context, block->values + motion->parameter_count);
        points.accumulate(points.context, motion, normal);
        for (size_t k = 0; k < normal->count * normal->count; k++)
            normal->matrix[k] /= day->excess;
        for (size_t k = 0; k < normal->count; k++)
            normal->right[k] /= day->excess;
        normal->chi_square /= day->excess;
    }
    tdoa_model_destroy(&model);
    return ok;
}

/* The noise acts at the probes. */
static void weigh_link(struct block *block)
{
    double(*probes)[6] = block->by_column + orbit_parameter_count(&block->model.orbit);
    double covariance[6][6] = {{0}};
    for (size_t k = 0; k < BLOCK_PROBE_COLUMNS; k++)
        matrix_ab(6, 1, 6, pow(block_noise_m_s[k % 3], 2) / BLOCK_PROBES, probes[k], probes[k], 1,
                  (double *)covariance);
    size_t order[6];
    gsl_permutation permutation = {6, order};
    gsl_matrix_view in = gsl_matrix_view_array((double *)covariance, 6, 6);
    gsl_matrix_view out = gsl_matrix_view_array((double *)block->link_weight, 6, 6);
    gsl_linalg_pcholesky_decomp(&in.matrix, &permutation);
    gsl_linalg_pcholesky_invert(&in.matrix, &permutation, &out.matrix);
}

static void add_link(struct block *block, size_t moving)
{
    size_t n = block->normal.count, next = n - 6;
    double *matrix = block->normal.matrix, weighed[ORBIT_PARAMETERS_MAX][6];
    matrix_ab(moving, 6, 6, 1, (double *)block->by_column, (double *)block->link_weight, 0,
              (double *)weighed);
    for (size_t j = 0; j < moving; j++) {
        for (size_t k = 0; k < moving; k++)
            matrix[j * n + k] += vec3_dot(weighed[j], block->by_column[k]) +
                                 vec3_dot(weighed[j] + 3, block->by_column[k] + 3);
        for (size_t k = 0; k < 6; k++)
            matrix[j * n + next + k] = matrix[(next + k) * n + j] = -weighed[j][k];
    }
    for (size_t j = 0; j < 6; j++)
        memcpy(matrix + (next + j) * n + next, block->link_weight[j], sizeof block->link_weight[j]);
}

bool block_make(struct block *block, const struct earth *earth, struct summary *day,
                struct station_errors errors, const struct block_model *model,
                const double values[], struct error *error)
{
    size_t n = block_columns(day, model);
    block->normal.count = 0;
    block->model = *model;
    if (!ARRAY_RESERVE(block->values, block->capacity, n * (n + 2), error))
        return false;
    const size_t flown_size = orbit_parameter_count(&model->orbit) * sizeof *values;
    if (!block->trajectory ||
        !orbit_holds(day, trajectory_orbit(block->trajectory), &model->orbit)) {
        memcpy(block->flown, values, flown_size);
        if (!block->trajectory)
            block->trajectory = trajectory_create(earth, &model->orbit, day->from, day->to,
                                                  TRAJECTORY_COARSE_PARTIALS, error);
        else if (!trajectory_redo(block->trajectory, &model->orbit, error))
            trajectory_destroy(&block->trajectory);
    }
    if (!block->trajectory)
        return false;
    block->model.orbit = *trajectory_orbit(block->trajectory);
    struct probed_motion probed = {.trajectory = block->trajectory};
    for (size_t probe = 0; probe < BLOCK_PROBES; probe++)
        trajectory_impulse(block->trajectory, tai_add_s(day->from, block_probe_s(probe)),
                           probed.at_epoch[probe]);
    evaluate_beside(&probed, day->to, -1, block->end, block->by_column);
    memset(block->values, 0, n * (n + 2) * sizeof *block->values);
    memcpy(block->values, values, (n - 6) * sizeof *values);
    memcpy(block->values, block->flown, flown_size);
    memcpy(block->values + n - 6, block->end, sizeof block->end);
    block->normal = (struct normal_equations){n, block->values + 2 * n, block->values + n, 0};
    struct motion motion = {&probed, orbit_parameter_count(&model->orbit) + BLOCK_PROBE_COLUMNS,
                            NULL, evaluate};
    if (!add_points(block, day, errors, &motion, error))
        return false;
    weigh_link(block);
    if (model->linked)
        add_link(block, motion.parameter_count);
    return true;
}

void block_release(struct block *block)
{
    trajectory_destroy(&block->trajectory);
    free(block->values);
    block->values = NULL;
}
