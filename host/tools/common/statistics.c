#include "host/tools/common/statistics.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

static const double SD_OVER_MEDIAN_DEVIATION = 1.4826, OUTLIER_SDS = 5;

/* Welford's update, which a mean far from zero does not spoil. */
void moments_add(struct moments *moments, double value)
{
    double step = value - moments->mean;
    moments->mean += step / (double)++moments->count;
    moments->squares += step * (value - moments->mean);
}

double moments_sd(const struct moments *moments)
{
    return moments->count > 1 ? sqrt(moments->squares / (double)(moments->count - 1)) : NAN;
}

double moments_rms(const struct moments *moments)
{
    return hypot(moments->mean, sqrt(moments->squares / (double)moments->count));
}

struct robust_spread robust_spread_of(double scratch[], size_t count, double least_reach)
{
    struct robust_spread spread = {.median = gsl_stats_median(scratch, 1, count)};
    for (size_t i = 0; i < count; i++)
        scratch[i] = fabs(scratch[i] - spread.median);
    spread.sd = SD_OVER_MEDIAN_DEVIATION * gsl_stats_median(scratch, 1, count);
    spread.reach = fmax(OUTLIER_SDS * spread.sd, least_reach);
    return spread;
}

bool robust_moments(const double values[], size_t count, double least_reach,
                    struct moments *moments, struct error *error)
{
    double *scratch = array_create(count, sizeof *scratch, error);
    if (!scratch)
        return false;
    memcpy(scratch, values, count * sizeof *scratch);
    struct robust_spread spread = robust_spread_of(scratch, count, least_reach);
    free(scratch);
    *moments = (struct moments){0};
    for (size_t i = 0; i < count; i++)
        if (fabs(values[i] - spread.median) <= spread.reach)
            moments_add(moments, values[i]);
    return true;
}
