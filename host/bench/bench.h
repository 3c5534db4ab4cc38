/* `geotdoa bench`: measuring a device, and saying what was found. */
#ifndef GEOTDOA_HOST_BENCH_H
#define GEOTDOA_HOST_BENCH_H

#include "host/bench/measure.h"

struct bench_options {
    struct bench_setup setup;
    bool sweep, tune, json;
    bool quick; /* leaves out the FMA peak and the cost of reading */
};

/* Prints to standard output. */
bool bench_run(const struct bench_options *options, struct error *error);

#endif
