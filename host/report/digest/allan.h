/* The overlapping Allan deviation of a delay that is sampled at fixed steps, with gaps.
 * docs/reference/report.md has the formula. */
#ifndef GEOTDOA_HOST_REPORT_ALLAN_H
#define GEOTDOA_HOST_REPORT_ALLAN_H

#include <stdint.h>

enum { ALLAN_LAGS = 9, ALLAN_RING = 512, ALLAN_OCTAVES = 48 };
/* Each tau, in steps. */
extern const unsigned allan_lags[ALLAN_LAGS];

/* Of second differences. Sums over separate stretches may be added. */
struct allan_sum {
    double squares_ns2, count;
};

/* Starts zeroed. */
struct allan {
    struct allan_sample {
        double time_s, delay_ns;
    } ring[ALLAN_RING];
    struct allan_sum by_size[ALLAN_LAGS][ALLAN_OCTAVES];
};

/* Times are positive, and rise. */
void allan_add(struct allan *allan, double time_s, double step_s, double delay_ns);
/* Leaves out what false peaks make: differences of 1 ns or more, and 16 to 32 times the median. */
void allan_total(const struct allan *allan, struct allan_sum sums[ALLAN_LAGS]);
double allan_deviation(struct allan_sum sum, double tau_s);

#endif
