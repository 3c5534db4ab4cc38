#include "od/network/locate.h"

#include <assert.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_linalg.h>
#include <string.h>

#include "core/base/limits.h"
#include "core/geo/vec3.h"
#include "od/observe/ionosphere.h"
#include "od/observe/troposphere.h"

enum { MOST_STEPS = 30, LEAST_STATIONS_TO_DROP_ONE = 8 };

static const double M_PER_NS = LIGHT_M_PER_S * 1e-9;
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
    double path_m, weight;
};

struct problem {
    size_t count;
    struct receiver receivers[LIMIT_STATIONS];
    struct ionosphere ionosphere;
    double itrf_m[3];
    /* At that position, in sigmas, without the part that all stations share. */
    double partials[LIMIT_STATIONS][3], residuals[LIMIT_STATIONS];
    double total_weight;
    double root[3][3]; /* the covariance is root root' */
};

/* The signal's path to a station that the Earth turns while it flies. `towards` is the unit vector
 * back along it. */
static double path_m(const struct site *site, const double satellite_m[3], double towards[3])
{
    const double *at = site->itrf_m;
    double range_m = vec3_distance(satellite_m, at);
    double angle = EARTH_ROTATION_RAD_PER_S * range_m / LIGHT_M_PER_S;
    double turned_m[3] = {at[0] * cos(angle) - at[1] * sin(angle),
                          at[0] * sin(angle) + at[1] * cos(angle), at[2]};
    vec3_subtract(satellite_m, turned_m, towards);
    range_m = vec3_norm(towards);
    vec3_scale(1 / range_m, towards, towards);
    return range_m + site->zenith_m * troposphere_mapping(vec3_dot(towards, site->up));
}

static void linearise(struct problem *problem)
{
    double mean_partials[3] = {0}, mean_residual_m = 0;
    problem->total_weight = 0;
    for (size_t i = 0; i < problem->count; i++) {
        const struct receiver *receiver = &problem->receivers[i];
        problem->residuals[i] =
            receiver->path_m - path_m(receiver->site, problem->itrf_m, problem->partials[i]);
        problem->total_weight += receiver->weight;
        double share = receiver->weight / problem->total_weight;
        mean_residual_m += share * (problem->residuals[i] - mean_residual_m);
        for (int axis = 0; axis < 3; axis++)
            mean_partials[axis] += share * (problem->partials[i][axis] - mean_partials[axis]);
    }
    for (size_t i = 0; i < problem->count; i++) {
        double scale = sqrt(problem->receivers[i].weight);
        problem->residuals[i] = scale * (problem->residuals[i] - mean_residual_m);
        vec3_subtract(problem->partials[i], mean_partials, problem->partials[i]);
        vec3_scale(scale, problem->partials[i], problem->partials[i]);
    }
}

static double total_sigma_m(const struct problem *problem)
{
    return hypot(hypot(vec3_norm(problem->root[0]), vec3_norm(problem->root[1])),
                 vec3_norm(problem->root[2]));
}

/* The Gauss-Newton step and the covariance. False if the position is left open. */
static bool find_step(struct problem *problem, double step_m[3])
{
    double factors[LIMIT_STATIONS][3], reflections[3], rest[LIMIT_STATIONS];
    memcpy(factors, problem->partials, problem->count * sizeof factors[0]);
    gsl_matrix_view qr = gsl_matrix_view_array(factors[0], problem->count, 3);
    gsl_vector_view tau = gsl_vector_view_array(reflections, 3);
    gsl_linalg_QR_decomp(&qr.matrix, &tau.vector);
    for (int row = 0; row < 3; row++) {
        if (!(fabs(factors[row][row]) > 1 / WIDEST_SIGMA_M))
            return false;
        for (int column = 0; column < 3; column++)
            problem->root[row][column] = column >= row ? factors[row][column] : 0;
    }
    gsl_matrix_view root = gsl_matrix_view_array(problem->root[0], 3, 3);
    gsl_linalg_tri_invert(CblasUpper, CblasNonUnit, &root.matrix);

    gsl_vector_view residuals = gsl_vector_view_array(problem->residuals, problem->count);
    gsl_vector_view left = gsl_vector_view_array(rest, problem->count);
    gsl_vector_view step = gsl_vector_view_array(step_m, 3);
    gsl_linalg_QR_lssolve(&qr.matrix, &tau.vector, &residuals.vector, &step.vector, &left.vector);
    return total_sigma_m(problem) < WIDEST_SIGMA_M;
}

static bool is_in_the_sky(const struct problem *problem)
{
    for (size_t i = 0; i < problem->count; i++) {
        double towards[3];
        path_m(problem->receivers[i].site, problem->itrf_m, towards);
        if (vec3_dot(towards, problem->receivers[i].site->up) < sin(LOWEST_ELEVATION_RAD))
            return false;
    }
    return fabs(vec3_norm(problem->itrf_m) / GEOSTATIONARY_RADIUS_M - 1) < 0.5;
}

static enum locate_outcome solve(struct problem *problem, const double start_itrf_m[3])
{
    memcpy(problem->itrf_m, start_itrf_m, sizeof problem->itrf_m);
    for (int round = 0; round < MOST_STEPS; round++) {
        double step_m[3];
        linearise(problem);
        if (!find_step(problem, step_m))
            return round == 0 ? LOCATE_UNDETERMINED : LOCATE_NO_SOLUTION;
        double length_m = vec3_norm(step_m);
        double part = length_m > LONGEST_STEP_M ? LONGEST_STEP_M / length_m : 1;
        vec3_add_scaled(problem->itrf_m, part, step_m, problem->itrf_m);
        /* With weak geometry the ranges' rounding alone moves it by more than a millimetre. */
        if (length_m < 1e-3 + 1e-3 * total_sigma_m(problem)) {
            linearise(problem);
            return is_in_the_sky(problem) ? LOCATE_FOUND : LOCATE_NO_SOLUTION;
        }
    }
    return LOCATE_NO_SOLUTION;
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
        double seen[3] = {0};
        for (int axis = 0; axis < 3; axis++)
            vec3_add_scaled(seen, problem->partials[i][axis], problem->root[axis], seen);
        double free_part =
            1 - vec3_dot(seen, seen) - problem->receivers[i].weight / problem->total_weight;
        double gain = problem->residuals[i] * problem->residuals[i] / fmax(free_part, 1e-6);
        if (gain > worst_gain) {
            worst_gain = gain;
            worst = i;
        }
    }
    double others = (sum_of_squares(problem) - worst_gain) /
                    (double)(problem->count - LOCATE_LEAST_STATIONS - 1);
    return worst_gain > DROP_SIGMAS * DROP_SIGMAS * fmax(1, others) ? worst : problem->count;
}

/* Each pattern moves the position by the covariance times its pull on the normal equations. The
 * sum of their squares is the same at every hour. */
static void add_ionosphere(const struct problem *problem, double sigma_m[3])
{
    size_t count = problem->ionosphere.pattern_count;
    double pulls[IONOSPHERE_PATTERNS][3] = {{0}};
    for (size_t i = 0; count > 0 && i < problem->count; i++) {
        const struct receiver *receiver = &problem->receivers[i];
        double patterns_ns[IONOSPHERE_PATTERNS];
        ionosphere_patterns_ns(&problem->ionosphere, receiver->site, problem->itrf_m,
                               (struct tai){0}, patterns_ns);
        for (size_t k = 0; k < count; k++)
            vec3_add_scaled(pulls[k], patterns_ns[k] * M_PER_NS * sqrt(receiver->weight),
                            problem->partials[i], pulls[k]);
    }
    for (size_t k = 0; k < count; k++) {
        double half[3] = {0};
        for (int axis = 0; axis < 3; axis++)
            vec3_add_scaled(half, pulls[k][axis], problem->root[axis], half);
        for (int axis = 0; axis < 3; axis++)
            sigma_m[axis] = hypot(sigma_m[axis], vec3_dot(problem->root[axis], half));
    }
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
        location.sigma_m[axis] =
            vec3_norm(problem->root[axis]) * (location.widened ? sqrt(squares / freedom) : 1);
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
        problem.receivers[i] =
            (struct receiver){i, &sites[i], stations[i].delay_ns * M_PER_NS,
                              1 / ((stations[i].variance_ns2 + slow_ns2) * M_PER_NS * M_PER_NS)};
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
