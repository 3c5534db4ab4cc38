/* The estimate is sum_i w_i x_i, with weights w_i in proportion to 1 / (v_i + s^2) for points x_i
 * of variance v_i whose robust scatter is s. The clocks' wander is a first-order Gauss-Markov
 * process of variance c and correlation time tau, so the estimate's variance is
 *
 *     sum_i w_i^2 v_i + c sum_ij w_i w_j exp(-|t_i - t_j| / tau). */
#include "host/tools/calibrate/delay_series.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/tools/common/statistics.h"

/* A few points may agree by chance, so none within this many of its own sigmas is an outlier. */
static const double OWN_SIGMAS = 5;

bool delay_series_add(struct delay_series *series, struct utc time, double value_ns,
                      double variance_ns2, struct error *error)
{
    if (!ARRAY_RESERVE(series->points, series->capacity, series->count + 1, error))
        return false;
    series->points[series->count++] = (struct delay_point){time, value_ns, variance_ns2, 0};
    return true;
}

void delay_series_release(struct delay_series *series)
{
    free(series->points);
    *series = (struct delay_series){0};
}

/* Only scatter that is three standard errors above the points' own counts. */
static double unexplained_ns2(const struct delay_series *series)
{
    double mean_ns = 0, scatter_ns2 = 0, own_ns2 = 0;
    const struct delay_point *end = series->points + series->count;
    for (const struct delay_point *point = series->points; point < end; point++)
        mean_ns += point->weight * point->value_ns;
    for (const struct delay_point *point = series->points; point < end; point++) {
        scatter_ns2 += point->weight * pow(point->value_ns - mean_ns, 2);
        own_ns2 += point->weight * point->variance_ns2;
    }
    double used = (double)(series->count - series->outliers);
    return fmax(0, scatter_ns2 - own_ns2 * (1 + 3 * sqrt(2 / used)));
}

bool delay_series_weigh(struct delay_series *series, struct error *error)
{
    double *scratch = array_create(series->count, sizeof *scratch, error);
    if (!scratch)
        return false;
    for (size_t i = 0; i < series->count; i++)
        scratch[i] = series->points[i].value_ns;
    struct robust_spread spread = robust_spread_of(scratch, series->count, 0);
    free(scratch);
    double total = 0;
    series->outliers = 0;
    for (size_t i = 0; i < series->count; i++) {
        struct delay_point *point = &series->points[i];
        bool outlier = fabs(point->value_ns - spread.median) >
                       fmax(spread.reach, OWN_SIGMAS * sqrt(point->variance_ns2));
        point->weight = outlier ? 0 : 1 / (point->variance_ns2 + spread.sd * spread.sd);
        series->outliers += outlier;
        total += point->weight;
    }
    for (size_t i = 0; i < series->count; i++)
        series->points[i].weight /= total;
    series->slow_ns2 = unexplained_ns2(series);
    return true;
}

static int compare_times(const void *a, const void *b)
{
    const struct delay_point *first = a, *second = b;
    return utc_compare(first->time, second->time);
}

/* The sum over all i and j of w[i] w[j] exp(-|t[i] - t[j]| / tau), for rising times. */
static double shared_part(const struct delay_point points[], size_t count, double tau_s)
{
    double sum = 0, earlier = 0;
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            earlier = (earlier + points[i - 1].weight) *
                      exp(-utc_difference_s(points[i].time, points[i - 1].time) / tau_s);
        sum += points[i].weight * (points[i].weight + 2 * earlier);
    }
    return fmax(sum, 0);
}

bool delay_series_combine(const struct delay_series series[], const double factors[], size_t count,
                          const struct orbit_settings *clocks, struct delay_estimate *estimate,
                          struct error *error)
{
    size_t total = 0;
    for (size_t s = 0; s < count; s++)
        total += series[s].count;
    struct delay_point *all = array_create(total, sizeof *all, error);
    if (!all)
        return false;
    double value_ns = 0, variance_ns2 = 0, slow_ns2 = 2 * pow(clocks->clock_sigma_ns, 2);
    struct delay_point *point = all;
    for (size_t s = 0; s < count; s++) {
        for (size_t i = 0; i < series[s].count; i++, point++) {
            *point = series[s].points[i];
            point->weight *= factors[s];
            value_ns += point->weight * point->value_ns;
            variance_ns2 += point->weight * point->weight * point->variance_ns2;
        }
        if (factors[s] != 0)
            slow_ns2 = fmax(slow_ns2, series[s].slow_ns2);
    }
    qsort(all, total, sizeof *all, compare_times);
    variance_ns2 += slow_ns2 * shared_part(all, total, clocks->clock_tau_s);
    free(all);
    *estimate = (struct delay_estimate){value_ns * 1e-9 * LIGHT_M_PER_S,
                                        sqrt(variance_ns2) * 1e-9 * LIGHT_M_PER_S};
    return true;
}
