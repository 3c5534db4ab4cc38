/* Levenberg-Marquardt (Marquardt, An algorithm for least-squares estimation of nonlinear
 * parameters, 1963). With r, J and W as in the header, p the parameters, p0 their priors and P the
 * priors' weights, it minimises
 *
 *     chi-square = r' W r + (p0 - p)' P (p0 - p)
 *
 * by steps d, where
 *
 *     (N + damping diag N) d = b,    N = J' W J + P,    b = J' W r + P (p0 - p).
 *
 * An undamped step promises to lower the chi-square by b' d, the square of its length in sigmas.
 * The covariance is the inverse of N. Minimising and screening alternate until neither changes the
 * result. On normal equations the memory does not grow with the measurements, and they can have
 * correlated weights. */
#include "od/math/least_squares.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/math/cholesky.h"
#include "od/math/matrix.h"

enum { STEPS_MAX = 200, SCREENINGS_MAX = 12 };

/* These are for the matrix scaled to a unit diagonal. */
static const double least_pivot = 1e-14, least_damping = 1e-12, most_damping = 1e6;

struct point {
    double *values;
    struct normal_equations normal;
};

struct solver {
    const struct least_squares_problem *problem;
    const struct parameter *parameters;
    size_t count;
    struct point best, trial;
    double *scale, *step;
    struct cholesky cholesky;
};

void normal_equations_add(struct normal_equations *normal, const double row[], double residual,
                          double weight)
{
    for (size_t i = 0; i < normal->count; i++) {
        double weighted = weight * row[i];
        for (size_t j = 0; j <= i; j++)
            normal->matrix[i * normal->count + j] += weighted * row[j];
        normal->right[i] += weighted * residual;
    }
    normal->chi_square += weight * residual * residual;
}

static bool prepare(const struct least_squares_problem *problem, const double values[],
                    struct error *error)
{
    return !problem->prepare || problem->prepare(problem->context, values, error);
}

static bool evaluate(const struct solver *solver, struct point *point, struct error *error)
{
    size_t n = solver->count;
    struct normal_equations *normal = &point->normal;
    if (!prepare(solver->problem, point->values, error))
        return false;
    memset(normal->matrix, 0, n * n * sizeof *normal->matrix);
    memset(normal->right, 0, n * sizeof *normal->right);
    normal->chi_square = 0;
    solver->problem->accumulate(solver->problem->context, point->values, normal);
    for (size_t i = 0; i < n; i++) {
        const struct parameter *parameter = &solver->parameters[i];
        if (parameter->prior_sigma == 0) {
            for (size_t j = 0; j < n; j++)
                normal->matrix[i * n + j] = normal->matrix[j * n + i] = i == j;
            normal->right[i] = 0;
            continue;
        }
        double weight = 1 / (parameter->prior_sigma * parameter->prior_sigma);
        double residual = parameter->prior - point->values[i];
        normal->matrix[i * n + i] += weight;
        normal->right[i] += weight * residual;
        normal->chi_square += weight * residual * residual;
    }
    return isfinite(normal->chi_square) || FAIL(error, "the residuals are too large to compute");
}

/* False if singular. The trial's matrix serves as room. */
static bool factorise(struct solver *solver, double damping)
{
    size_t n = solver->count;
    const double *matrix = solver->best.normal.matrix;
    double *scaled = solver->trial.normal.matrix;
    for (size_t i = 0; i < n; i++)
        solver->scale[i] = matrix[i * n + i] > 0 ? 1 / sqrt(matrix[i * n + i]) : 1;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            scaled[i * n + j] = scaled[j * n + i] =
                matrix[i * n + j] * solver->scale[i] * solver->scale[j] + (i == j ? damping : 0);
    return cholesky_factor(&solver->cholesky, scaled, least_pivot);
}

/* Sets the trial values, and returns the fall in chi-square that an undamped step promises. */
static double propose(struct solver *solver, double damping)
{
    if (!factorise(solver, damping))
        return NAN;
    const double *right = solver->best.normal.right;
    for (size_t i = 0; i < solver->count; i++)
        solver->step[i] = right[i] * solver->scale[i];
    cholesky_solve(&solver->cholesky, solver->step);
    double fall = 0;
    for (size_t i = 0; i < solver->count; i++) {
        solver->trial.values[i] = solver->best.values[i] + solver->step[i] * solver->scale[i];
        fall += solver->step[i] * solver->scale[i] * right[i];
    }
    return fall;
}

static bool trial_is_better(struct solver *solver, double damping)
{
    struct error refused; /* only means that the step was too long */
    return !isnan(propose(solver, damping)) && evaluate(solver, &solver->trial, &refused) &&
           solver->trial.normal.chi_square < solver->best.normal.chi_square;
}

/* Ends with the best values evaluated last. */
static bool minimise(struct solver *solver, struct error *error)
{
    if (!evaluate(solver, &solver->best, error))
        return false;
    const int trials_max = solver->problem->trials_max;
    const double sigmas = solver->problem->tolerance_sigmas;
    const double enough = sigmas > 0 ? sigmas * sigmas : 1e-3;
    double damping = least_damping;
    for (int step = 0, trials = 0; step < STEPS_MAX; step++) {
        double chi_square = solver->best.normal.chi_square, fall = propose(solver, 0);
        if (isnan(fall))
            fall = propose(solver, least_damping);
        if (fall < enough + 1e-7 * chi_square)
            return true;
        if (trials_max > 0 && trials++ >= trials_max)
            return true;
        while (!trial_is_better(solver, damping)) {
            damping *= trials_max > 0 ? 100 : 10;
            if (trials_max > 0 && (trials++ >= trials_max || damping > most_damping))
                return evaluate(solver, &solver->best, error);
            /* No step helps: rounding hides the little that is left, or the fit is lost. */
            if (damping > most_damping)
                return fall < 1 + 1e-3 * chi_square ? evaluate(solver, &solver->best, error)
                                                    : FAIL(error, "the fit does not converge");
        }
        struct point better = solver->trial;
        solver->trial = solver->best;
        solver->best = better;
        /* Creeping where the problem is far from linear, or after a fall that inexact partials only
         * promise. */
        double gain = chi_square - better.normal.chi_square;
        if (gain < enough + 1e-6 * chi_square && fall < 1 + 1e-3 * chi_square)
            return true;
        damping = fmax(least_damping, damping / 10);
    }
    return FAIL(error, "the fit does not converge in %d steps", STEPS_MAX);
}

static bool solve(struct solver *solver, struct least_squares_result *result, struct error *error)
{
    const struct least_squares_problem *problem = solver->problem;
    /* The worst outliers stand out even against the first guess, and would wreck it. */
    if (problem->screen) {
        if (!prepare(problem, solver->best.values, error))
            return false;
        problem->screen(problem->context, solver->best.values);
    }
    int screenings = 1;
    do {
        if (!minimise(solver, error))
            return false;
    } while (problem->screen && screenings++ < SCREENINGS_MAX &&
             problem->screen(problem->context, solver->best.values));

    if (!factorise(solver, 0))
        return FAIL(error, "the measurements are too few, or too alike, to fix every parameter");
    size_t n = solver->count;
    double *covariance = result->covariance;
    cholesky_invert(&solver->cholesky, covariance, solver->trial.normal.matrix);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            covariance[i * n + j] *=
                solver->parameters[i].prior_sigma == 0 ? 0 : solver->scale[i] * solver->scale[j];
    if (result->remainder)
        matrix_ab(n, n, 1, 1, covariance, solver->best.normal.right, 0, result->remainder);
    return true;
}

static struct point point_in(double *room, size_t n)
{
    return (struct point){room, {n, room + 2 * n, room + n, INFINITY}};
}

bool least_squares_fit(const struct least_squares_problem *problem, struct parameter parameters[],
                       struct least_squares_result *result, struct error *error)
{
    size_t n = problem->count, block = n * (n + 2);
    result->chi_square = INFINITY;
    double *room = array_create(3 * block + 2 * n, sizeof *room, error);
    size_t *order = array_create(n, sizeof *order, error);
    bool ok = room && order;
    if (ok) {
        struct solver solver = {
            .problem = problem,
            .parameters = parameters,
            .count = n,
            .best = point_in(room, n),
            .trial = point_in(room + block, n),
            .scale = room + 2 * block,
            .step = room + 2 * block + n,
            .cholesky = {n, room + 2 * block + 2 * n, order, room + 3 * block},
        };
        for (size_t i = 0; i < n; i++)
            solver.best.values[i] = parameters[i].value;
        ok = solve(&solver, result, error);
        result->chi_square = solver.best.normal.chi_square;
        for (size_t i = 0; i < n; i++)
            parameters[i].value = solver.best.values[i];
    }
    free(room);
    free(order);
    return ok;
}

/* With P the priors' weights, C P C is their share of the covariance C. */
bool least_squares_widen(const struct parameter parameters[], size_t count, double factor,
                         double covariance[], struct error *error)
{
    double *share = array_create(2 * count * count, sizeof *share, error);
    if (!share)
        return false;
    double *scaled = share + count * count;
    for (size_t i = 0; i < count * count; i++) {
        double sigma = parameters[i / count].prior_sigma;
        scaled[i] = sigma > 0 ? covariance[i] / sigma : 0;
    }
    matrix_atb(count, count, count, 1, scaled, scaled, 0, share);
    for (size_t i = 0; i < count * count; i++)
        covariance[i] += (factor - 1) * (covariance[i] - share[i]);
    free(share);
    return true;
}
