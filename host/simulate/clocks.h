/* The simulated stations' slow errors: a constant bias each, and wander as a first-order
 * Gauss-Markov process. */
#ifndef GEOTDOA_HOST_SIMULATE_CLOCKS_H
#define GEOTDOA_HOST_SIMULATE_CLOCKS_H

#include "host/simulate/scene.h"

struct clocks {
    const struct scene *scene;
    struct random random;
    struct utc time;
    double bias_ns[LIMIT_STATIONS], wander_ns[LIMIT_STATIONS];
};

void clocks_start(struct clocks *clocks, const struct scene *scene);
/* Appends the arrivals and the errors at `time` to truth.csv, and then adds the errors to the
 * arrivals. Times rise from call to call. */
void clocks_add(struct clocks *clocks, struct utc time, double arrival_s[], FILE *truth_table);

#endif
