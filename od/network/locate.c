/* Multilateration by weighted least squares. Station i has the delay
 *
 *     d_i = a_i(x) + k + noise,
 *
 * with x the satellite's position, a_i the arrival of its wavefront and k unknown. Taking the
 * weighted mean off the residuals and their derivatives eliminates k. A station is an outlier by
 * its externally studentised residual (Belsley, Kuh and Welsch, Regression Diagnostics, 1980). */
#include "od/network/locate.h"

#include <assert.h>
#include <gsl/gsl_cdf.h>
#include <string.h>

#include "core/base/limits.h"
#include "core/geo/vec3.h"
#include "od/math/least_squares.h"
#include "od/observe/ionosphere.h"

enum { TRIALS_MAX = 100, LEAST_STATIONS_TO_DROP_ONE = 8 };

/* Beyond this the fit is far from linear, and a sigma no longer describes its error. */
static const double WIDEST_SIGMA_M = 0.15 * GEOSTATIONARY_RADIUS_M;
static const double LONGEST_STEP_M = 0.2 * GEOSTATIONARY_RADIUS_M;
static const double LOWEST_ELEVATION_RAD = -2 * M_PI / 180;
static const double DROP_SIGMAS = 6;
/* The chance that sound delays are taken to disagree. */
static const double FALSE_ALARM = 1e-3;

struct receiver {
    size_t index; /* the caller's */
    const struct site *site;
    double delay_ns, weight;
};

struct problem {
    size_t count;
    struct receiver receivers[LIMIT_STATIONS];
    struct ionosphere ionosphere;
    double itrf_m[3];
    double covariance[3][3];
    /* At that position, in sigmas, without the part that all stations share. */
    double partials[LIMIT_STATIONS][3], residuals[LIMIT_STATIONS];
    double total_weight, lowest_sine; /* of an elevation */
};

static void linearise(struct problem *problem, const double itrf_m[3])
{
    const struct wavefront front = {{itrf_m[0], itrf_m[1], itrf_m[2]}, 0};
    double mean_partials[3] = {0}, mean_residual_ns = 0;
    problem->total_weight = 0;
    problem->lowest_sine = 1;
    for (size_t i = 0; i < problem->count; i++) {
        const struct receiver *receiver = &problem->receivers[i];
        double *slope = problem->partials[i];
        problem->residuals[i] =
            receiver->delay_ns - wavefront_arrival_ns(&front, receiver->site, slope);
        double sine = vec3_dot(slope, receiver->site->up) * (LIGHT_M_PER_S * 1e-9);
        problem->lowest_sine = sine < problem->lowest_sine ? sine : problem->lowest_sine;
        problem->total_weight += receiver->weight;
        double share = receiver->weight / problem->total_weight;
        mean_residual_ns += share * (problem->residuals[i] - mean_residual_ns);
        for (int axis = 0; axis < 3; axis++)
            mean_partials[axis] += share * (slope[axis] - mean_partials[axis]);
    }
    for (size_t i = 0; i < problem->count; i++) {
        double scale = sqrt(problem->receivers[i].weight);
        problem->residuals[i] = scale * (problem->residuals[i] - mean_residual_ns);
        vec3_subtract(problem->partials[i], mean_partials, problem->partials[i]);
        vec3_scale(scale, problem->partials[i], problem->partials[i]);
    }
}

static void accumulate(void *context, const double values[], struct normal_equations *normal)
{
    struct problem *problem = context;
    linearise(problem, values);
    for (size_t i = 0; i < problem->count; i++)
        normal_equations_add(normal, problem->partials[i], problem->residuals[i], 1);
}

/* Moves the position until it is within `tolerance_sigmas` of the minimum, and then by one more
 * step. Returns that step in sigmas, or NaN if the position is left open. */
static double improve(struct problem *problem, double tolerance_sigmas)
{
    struct parameter position[3];
    for (int axis = 0; axis < 3; axis++)
        position[axis] = (struct parameter){problem->itrf_m[axis], 0, INFINITY};
    double step_m[3], variance_m2 = 0;
    struct least_squares_problem fit = {.context = problem,
                                        .count = 3,
                                        .accumulate = accumulate,
                                        .trials_max = TRIALS_MAX,
                                        .tolerance_sigmas = tolerance_sigmas};
    struct least_squares_result result = {(double *)problem->covariance, step_m, 0};
    struct error unfit;
    if (!least_squares_fit(&fit, position, &result, &unfit))
        return NAN;
    for (int axis = 0; axis < 3; axis++)
        variance_m2 += problem->covariance[axis][axis];
    double length_m = vec3_norm(step_m), part = fmin(1, LONGEST_STEP_M / length_m);
    for (int axis = 0; axis < 3; axis++)
        problem->itrf_m[axis] = position[axis].value + part * step_m[axis];
    return sqrt(variance_m2) < WIDEST_SIGMA_M
               ? length_m / sqrt(variance_m2 * (1 + result.chi_square))
               : NAN;
}

/* The layout is judged at the start. Stations on the satellite's meridian would else seem to fix a
 * position that the noise has put to one side of it. */
static enum locate_outcome solve(struct problem *problem, const double start_itrf_m[3])
{
    memcpy(problem->itrf_m, start_itrf_m, sizeof problem->itrf_m);
    if (isnan(improve(problem, INFINITY)))
        return LOCATE_UNDETERMINED;
    return improve(problem, 1e-3) < 0.1 && problem->lowest_sine >= sin(LOWEST_ELEVATION_RAD) &&
                   fabs(vec3_norm(problem->itrf_m) / GEOSTATIONARY_RADIUS_M - 1) < 0.5
               ? LOCATE_FOUND
               : LOCATE_NO_SOLUTION;
}

static double sum_of_squares(const struct problem *problem)
{
    double sum = 0;
    for (size_t i = 0; i < problem->count; i++)
        sum += problem->residuals[i] * problem->residuals[i];
    return sum;
}

/* A station whose clock has jumped closes every triangle, and shows only here. Returns the one
 * that stands out from both its variance and the scatter of the others, or `count`. */
static size_t find_contradicted(const struct problem *problem)
{
    size_t worst = problem->count;
    double worst_gain = 0;
    if (problem->count < LEAST_STATIONS_TO_DROP_ONE)
        return worst;
    for (size_t i = 0; i < problem->count; i++) {
        double leverage = problem->receivers[i].weight / problem->total_weight;
        for (int axis = 0; axis < 3; axis++)
            leverage += problem->partials[i][axis] *
                        vec3_dot(problem->covariance[axis], problem->partials[i]);
        double gain = problem->residuals[i] * problem->residuals[i] / fmax(1 - leverage, 1e-6);
        if (gain > worst_gain) {
            worst_gain = gain;
            worst = i;
        }
    }
    double others = (sum_of_squares(problem) - worst_gain) /
                    (double)(problem->count - LOCATE_LEAST_STATIONS - 1);
    return worst_gain > DROP_SIGMAS * DROP_SIGMAS * fmax(1, others) ? worst : problem->count;
}

/* Each pattern moves the position by the covariance times its right side in the normal equations.
 * The sum of their squares is the same at every hour. */
static void add_ionosphere(const struct problem *problem, double sigma_m[3])
{
    size_t count = problem->ionosphere.pattern_count;
    double rights[IONOSPHERE_PATTERNS][3] = {{0}};
    for (size_t i = 0; count > 0 && i < problem->count; i++) {
        const struct receiver *receiver = &problem->receivers[i];
        double patterns_ns[IONOSPHERE_PATTERNS];
        ionosphere_patterns_ns(&problem->ionosphere, receiver->site, problem->itrf_m,
                               (struct tai){0}, patterns_ns);
        for (size_t k = 0; k < count; k++)
            vec3_add_scaled(rights[k], patterns_ns[k] * sqrt(receiver->weight),
                            problem->partials[i], rights[k]);
    }
    for (size_t k = 0; k < count; k++)
        for (int axis = 0; axis < 3; axis++)
            sigma_m[axis] = hypot(sigma_m[axis], vec3_dot(problem->covariance[axis], rights[k]));
}

static struct location describe(const struct problem *problem)
{
    double squares = sum_of_squares(problem);
    double freedom = (double)(problem->count - LOCATE_LEAST_STATIONS);
    /* The first test spares GSL the far tail. */
    struct location location = {
        .widened = freedom > 0 &&
                   (squares > 20 * freedom || gsl_cdf_chisq_Q(squares, freedom) < FALSE_ALARM)};
    for (int axis = 0; axis < 3; axis++) {
        location.itrf_m[axis] = problem->itrf_m[axis];
        location.sigma_m[axis] = sqrt(problem->covariance[axis][axis]) *
                                 (location.widened ? sqrt(squares / freedom) : 1);
    }
    add_ionosphere(problem, location.sigma_m);
    return location;
}

enum locate_outcome locate_satellite(const struct locate_station *stations, size_t count,
                                     const struct locate_options *options,
                                     struct location *location, bool *left_out)
{
    assert(count <= LIMIT_STATIONS);
    if (count < LOCATE_LEAST_STATIONS)
        return LOCATE_TOO_FEW_STATIONS;
    struct site sites[LIMIT_STATIONS];
    for (size_t i = 0; i < count; i++)
        sites[i] = site_at(stations[i].place, options->troposphere);
    struct problem problem;
    problem.count = count;
    problem.ionosphere =
        ionosphere_over(options->frequency_hz, sites, count, options->start_itrf_m);
    double slow_ns2 = pow(options->clock_sigma_ns, 2) + pow(problem.ionosphere.local_ns, 2);
    for (size_t i = 0; i < count; i++) {
        problem.receivers[i] = (struct receiver){i, &sites[i], stations[i].delay_ns,
                                                 1 / (stations[i].variance_ns2 + slow_ns2)};
        left_out[i] = false;
    }
    enum locate_outcome outcome = LOCATE_FOUND;
    while ((outcome = solve(&problem, options->start_itrf_m)) == LOCATE_FOUND) {
        size_t wrong = find_contradicted(&problem);
        if (wrong == problem.count) {
            *location = describe(&problem);
            return vec3_norm(location->sigma_m) < WIDEST_SIGMA_M ? LOCATE_FOUND
                                                                 : LOCATE_NO_SOLUTION;
        }
        left_out[problem.receivers[wrong].index] = true;
        problem.receivers[wrong] = problem.receivers[--problem.count];
    }
    return outcome;
}
