#include "host/stages/orbit/scatter_limits.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"

/* A counting sort, after which baseline i's values end at ends[i]. */
static void sort_by_baseline(const struct day_rows *day, size_t stations, size_t ends[],
                             double sorted[])
{
    for (size_t i = 0; i < day->row_count; i++)
        ends[baseline_index(stations, &day->rows[i]) + 1] += isnan(day->sd_ns[i]) ? 0 : 1;
    for (size_t i = 0; i < baseline_count(stations); i++)
        ends[i + 1] += ends[i];
    for (size_t i = 0; i < day->row_count; i++)
        if (!isnan(day->sd_ns[i]))
            sorted[ends[baseline_index(stations, &day->rows[i])]++] = day->sd_ns[i];
}

static bool set_from_medians(const struct day_rows *day, size_t stations, double limits_ns[],
                             struct error *error)
{
    size_t baselines = baseline_count(stations);
    size_t *ends = array_create(baselines + 1, sizeof *ends, error);
    double *sorted = array_create(day->row_count, sizeof *sorted, error);
    bool ok = ends && sorted;
    if (ok) {
        sort_by_baseline(day, stations, ends, sorted);
        for (size_t i = 0, first = 0; i < baselines; first = ends[i++]) {
            double median_ns = gsl_stats_median(sorted + first, 1, ends[i] - first);
            limits_ns[i] = median_ns > 0 ? 2 * median_ns : INFINITY;
        }
    }
    free(ends);
    free(sorted);
    return ok;
}

double *scatter_limits_ns(const struct day_rows *day, size_t stations, double max_sd_ns,
                          struct error *error)
{
    size_t baselines = baseline_count(stations);
    double *limits_ns = array_create(baselines, sizeof *limits_ns, error);
    if (!limits_ns)
        return NULL;
    for (size_t i = 0; i < baselines; i++)
        limits_ns[i] = max_sd_ns;
    if (isnan(max_sd_ns) && !set_from_medians(day, stations, limits_ns, error)) {
        free(limits_ns);
        return NULL;
    }
    return limits_ns;
}
