/* Finding the batch and work-group sizes that suit a device. */
#ifndef GEOTDOA_HOST_TUNE_H
#define GEOTDOA_HOST_TUNE_H

#include "host/bench/measure.h"

/* Tries one size after the other on `setup`, telling its notes, and remembers the best for the
 * device and back end. `largest_group` is the device's. */
bool bench_tune(const struct bench_setup *setup, struct error *error);

#endif
