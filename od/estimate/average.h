/* The seconds of one baseline in one bin, reduced to a robust line's value at the bin's centre. */
#ifndef GEOTDOA_OD_AVERAGE_H
#define GEOTDOA_OD_AVERAGE_H

#include <stddef.h>

#include "core/base/error.h"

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
    double centre_s;
};

struct average {
    size_t count;       /* of the bin's samples on the line; 0 if there is no result */
    size_t false_peaks; /* those off it */
    double tdoa_ns;
    double sigma_ns; /* at least 0.001; 1.96 of it hold 95% of the errors, at any count */
    double sd_ns;
};

/* Work space, for one thread at a time. */
struct averager *averager_create(struct error *error);
void averager_destroy(struct averager **averager);

/* Fails only for lack of memory. */
bool average_fit(struct averager *averager, const struct average_bin *bin, struct average *average,
                 struct error *error);

#endif
