#include "od/motion/collision.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "od/math/matrix.h"
#include "od/motion/covariance.h"

static const double REACH_SIGMAS = 8;
/* The spacing of the samples, on the sphere and in time. A Gaussian needs no finer. */
static const double STEP_SIGMAS = 0.7, LONGEST_STEP_S = 600;
/* A floor under the sigmas, as a share of the radius, which bounds the number of samples. */
static const double LEAST_SIGMA = 0.02;
enum { LEAST_POINTS = 128, LEAST_SHELLS = 8 };

/* Carries the covariance by the solution of Clohessy and Wiltshire (1960). */
static void add_carried(const double covariance[6][6], double n, double after_s, double weight,
                        double sum[6][6])
{
    double angle = n * after_s, s = sin(angle), c = cos(angle), half[6][6];
    const double by_start[6][6] = {
        {4 - 3 * c, 6 * (s - angle), 0, 3 * n * s, 6 * n * (c - 1), 0},
        {0, 1, 0, 0, 0, 0},
        {0, 0, c, 0, 0, -n * s},
        {s / n, 2 * (c - 1) / n, 0, c, -2 * s, 0},
        {2 * (1 - c) / n, (4 * s - 3 * angle) / n, 0, 2 * s, 4 * c - 3, 0},
        {0, 0, s / n, 0, 0, c},
    };
    matrix_ab(6, 6, 6, 1, (const double *)covariance, (const double *)by_start, 0, (double *)half);
    matrix_atb(6, 6, 6, weight, (const double *)by_start, (double *)half, 1, (double *)sum);
}

/* The mean is Hermite's cubic. The covariances are blended as in covariance_at. */
struct relative_state relative_state_between(const struct relative_state ends[2], double rate_rad_s,
                                             double span_s, double share)
{
    struct relative_state state = {0};
    for (size_t k = 0; k < 3; k++) {
        double first = ends[0].mean[3 + k], last = ends[1].mean[3 + k];
        double chord = (ends[1].mean[k] - ends[0].mean[k]) / span_s;
        double square = 3 * chord - 2 * first - last, cube = first + last - 2 * chord;
        state.mean[k] =
            ends[0].mean[k] + share * span_s * (first + share * (square + share * cube));
        state.mean[3 + k] = first + share * (2 * square + 3 * share * cube);
    }
    add_carried(ends[0].covariance, rate_rad_s, share * span_s, 1 - share, state.covariance);
    add_carried(ends[1].covariance, rate_rad_s, (share - 1) * span_s, share, state.covariance);
    return state;
}

/* A relative state along the principal axes of its position's errors. */
struct cloud {
    struct relative_state state;
    double sigma_m[3];
    double gain_per_s[3][3];  /* what a position's error adds to the velocity's mean */
    double left_m2_s2[3][3];  /* the velocity's covariance, given the position */
    double samples_in_radius; /* how many spacings the radius holds */
};

static void find_cloud(struct cloud *cloud, double radius_m, gsl_eigen_symmv_workspace *room)
{
    double(*covariance)[6] = cloud->state.covariance, position[3][3], variances[3];
    struct rotation from_axes = {0};
    for (size_t j = 0; j < 3; j++)
        memcpy(position[j], covariance[j], sizeof position[j]);
    gsl_matrix_view matrix = gsl_matrix_view_array((double *)position, 3, 3);
    gsl_matrix_view axes = gsl_matrix_view_array((double *)from_axes.matrix, 3, 3);
    gsl_vector_view values = gsl_vector_view_array(variances, 3);
    gsl_eigen_symmv(&matrix.matrix, &values.vector, &axes.matrix, room);
    rotation_undo_state(&from_axes, cloud->state.mean, cloud->state.mean);
    covariance_turn(rotation_undo_state, &from_axes, covariance);
    cloud->samples_in_radius = 0;
    for (size_t k = 0; k < 3; k++) {
        double sigma_m = fmax(sqrt(fmax(variances[k], 0)), LEAST_SIGMA * radius_m);
        cloud->sigma_m[k] = sigma_m;
        cloud->samples_in_radius = fmax(cloud->samples_in_radius, radius_m / sigma_m / STEP_SIGMAS);
        for (size_t j = 0; j < 3; j++)
            cloud->gain_per_s[j][k] = covariance[3 + j][k] / (sigma_m * sigma_m);
    }
    for (size_t j = 0; j < 3; j++)
        for (size_t k = 0; k < 3; k++)
            cloud->left_m2_s2[j][k] =
                covariance[3 + j][3 + k] - vec3_dot(cloud->gain_per_s[j], covariance[3 + k]);
}

/* At least so many sigmas lie between the mean and the sphere. */
static double gap_sigmas(const struct cloud *cloud, double radius_m)
{
    double gaps[3];
    for (size_t k = 0; k < 3; k++)
        gaps[k] = fmax(0, fabs(cloud->state.mean[k]) - radius_m) / cloud->sigma_m[k];
    return vec3_norm(gaps);
}

/* A bound on how fast that gap changes, as the mean moves and the errors swell or turn. */
static double sigmas_per_s(const struct cloud *cloud, double gap)
{
    double moving[3], swelling[3];
    for (size_t k = 0; k < 3; k++) {
        moving[k] = cloud->state.mean[3 + k] / cloud->sigma_m[k];
        swelling[k] = sqrt(fabs(cloud->state.covariance[3 + k][3 + k])) / cloud->sigma_m[k];
    }
    return vec3_norm(moving) + (1 + gap) * vec3_norm(swelling);
}

/* The mean of the inward speed, where outward counts as 0, at a point that is `off_m` from the
 * cloud's centre. */
static double inward_m_s(const struct cloud *cloud, const double out[3], const double off_m[3])
{
    double mean = 0, variance = 0;
    for (size_t k = 0; k < 3; k++) {
        mean -= out[k] * (cloud->state.mean[3 + k] + vec3_dot(cloud->gain_per_s[k], off_m));
        variance += out[k] * vec3_dot(cloud->left_m2_s2[k], out);
    }
    if (!(variance > 0))
        return fmax(mean, 0);
    double sigma = sqrt(variance);
    return sigma * gsl_ran_ugaussian_pdf(mean / sigma) + mean * erfc(-mean / sigma / M_SQRT2) / 2;
}

/* The integral over a sphere, on a Fibonacci lattice, of the density or of its inward flow. */
static double over_sphere(const struct cloud *cloud, double radius_m, bool flow)
{
    const double turn_rad = M_PI * (3 - sqrt(5)), *sigma_m = cloud->sigma_m;
    size_t count = LEAST_POINTS + (size_t)(4 * M_PI * pow(cloud->samples_in_radius, 2));
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        double z = 1 - (double)(2 * i + 1) / (double)count, across = sqrt(1 - z * z);
        double out[3] = {across * cos(turn_rad * (double)i), across * sin(turn_rad * (double)i), z};
        double off_m[3], squares = 0;
        for (size_t k = 0; k < 3; k++) {
            off_m[k] = radius_m * out[k] - cloud->state.mean[k];
            squares += off_m[k] * off_m[k] / (sigma_m[k] * sigma_m[k]);
        }
        if (squares < REACH_SIGMAS * REACH_SIGMAS)
            sum += exp(-squares / 2) * (flow ? inward_m_s(cloud, out, off_m) : 1);
    }
    return sum / (double)count * sqrt(2 / M_PI) * radius_m * radius_m /
           (sigma_m[0] * sigma_m[1] * sigma_m[2]);
}

static double within_sphere(const struct cloud *cloud, double radius_m)
{
    size_t count = LEAST_SHELLS + (size_t)cloud->samples_in_radius;
    double sum = 0, thickness_m = radius_m / (double)count;
    for (size_t i = 0; i < count; i++)
        sum += over_sphere(cloud, ((double)i + 0.5) * thickness_m, false) * thickness_m;
    return sum;
}

bool collision_probability(const struct encounter *encounter, double *probability,
                           struct error *error)
{
    const double radius_m = encounter->radius_m;
    gsl_eigen_symmv_workspace *room = gsl_eigen_symmv_alloc(3);
    if (!room)
        return FAIL_MEMORY(error);
    struct cloud cloud;
    double time_s = encounter->from_s, step_s = 0, last_per_s = 0, sum = 0;
    bool ok;
    while ((ok = encounter->state(encounter->context, time_s, &cloud.state, error))) {
        find_cloud(&cloud, radius_m, room);
        double gap = gap_sigmas(&cloud, radius_m);
        double per_s = gap < REACH_SIGMAS ? over_sphere(&cloud, radius_m, true) : 0;
        sum += step_s * (last_per_s + per_s) / 2;
        if (step_s == 0 && gap < REACH_SIGMAS)
            sum += within_sphere(&cloud, radius_m);
        if (time_s >= encounter->to_s)
            break;
        step_s = fmax(STEP_SIGMAS, (gap - REACH_SIGMAS) / 2) / sigmas_per_s(&cloud, gap);
        step_s = fmin(fmin(step_s, LONGEST_STEP_S), encounter->to_s - time_s);
        time_s += step_s;
        last_per_s = per_s;
    }
    gsl_eigen_symmv_free(room);
    *probability = fmin(sum, 1);
    return ok;
}
