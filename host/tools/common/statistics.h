/* Means and scatters. */
#ifndef GEOTDOA_HOST_TOOLS_COMMON_STATISTICS_H
#define GEOTDOA_HOST_TOOLS_COMMON_STATISTICS_H

#include <stddef.h>

#include "core/base/error.h"

/* Starts zeroed. */
struct moments {
    size_t count;
    double mean, squares; /* about the mean */
};

void moments_add(struct moments *moments, double value);
/* NaN below two values. */
double moments_sd(const struct moments *moments);
double moments_rms(const struct moments *moments);

/* Where most of some values lie. */
struct robust_spread {
    double median, sd; /* the sd is from the median deviation */
    double reach;      /* a value further than this from the median is an outlier */
};

/* Of one value or more, which it reorders and overwrites. Outliers lie five standard deviations
 * off, and at least `least_reach`. */
struct robust_spread robust_spread_of(double scratch[], size_t count, double least_reach);
/* The moments of the values that are not outliers. */
bool robust_moments(const double values[], size_t count, double least_reach,
                    struct moments *moments, struct error *error);

#endif
