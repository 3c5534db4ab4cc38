/* The seconds of one baseline in one bin, reduced to a robust line. */
#ifndef GEOTDOA_OD_NETWORK_AVERAGE_H
#define GEOTDOA_OD_NETWORK_AVERAGE_H

#include <stddef.h>

#include "core/base/arena.h"

/* A line and its scatter need this many samples. */
enum { AVERAGE_LEAST_SAMPLES = 3 };

struct average_sample {
    double time_s, tdoa_ns;
};

struct average_bin {
    /* Finite, and strictly rising in time. The bin's own come after `earlier` ones from before it,
     * which lend their slope and scatter to a bin that has too few to find its own. */
    const struct average_sample *samples;
    size_t earlier, count;
    const double *weights; /* of each sample, about 1; NULL if they are equal */
};

struct average {
    size_t count;       /* of the bin's samples on the line; 0 if there is no result */
    size_t false_peaks; /* those off it */
    double time_s;      /* the mean of those on it, where the line is surest */
    double tdoa_ns, sigma_ns, slope_ns_s;
    double growth_per_s2; /* t from there, the variance is 1 + growth t^2 times as large */
    double sd_ns;
};

struct average_value {
    double tdoa_ns;
    double sigma_ns; /* at least 0.001; 1.96 of it hold 95% of the errors, at any count */
};

/* Work space, for one thread at a time. */
struct averager *averager_create(struct arena *arena, struct error *error);

/* Fails only for lack of memory. */
bool average_fit(struct averager *averager, const struct average_bin *bin, struct average *average,
                 struct error *error);
struct average_value average_at(const struct average *average, double time_s);

/* The one time at which the lines of a bin are read: its centre, unless their slopes would cost
 * much on the way there, and then the whole second within it at which they cost least. */
double average_common_time_s(const struct average lines[], size_t count, double start_s,
                             double end_s);

#endif
