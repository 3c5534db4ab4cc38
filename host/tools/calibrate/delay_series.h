/* Measurements of one constant delay between two stations, and the honest error of their mean. */
#ifndef GEOTDOA_HOST_TOOLS_CALIBRATE_DELAY_SERIES_H
#define GEOTDOA_HOST_TOOLS_CALIBRATE_DELAY_SERIES_H

#include "core/settings/network.h"

/* Starts zeroed. */
struct delay_series {
    struct delay_point {
        struct utc time;
        double value_ns, variance_ns2; /* the variance is of the independent error, and above 0 */
        double weight;
    } * points;
    size_t count, capacity;
    /* Set by delay_series_weigh: */
    size_t outliers;
    double slow_ns2; /* the scatter that the points' own variances do not explain */
};

bool delay_series_add(struct delay_series *series, struct utc time, double value_ns,
                      double variance_ns2, struct error *error);
void delay_series_release(struct delay_series *series);
/* Gives the points, one or more, weights that add up to 1; outliers get none. */
bool delay_series_weigh(struct delay_series *series, struct error *error);

struct delay_estimate {
    double value_m, sigma_m;
};

/* The sum of the means of `count` weighed series, each times its factor, in metres of light. Its
 * error includes the two clocks' wander, which series that are close in time share. */
bool delay_series_combine(const struct delay_series series[], const double factors[], size_t count,
                          const struct orbit_settings *clocks, struct delay_estimate *estimate,
                          struct error *error);

#endif
