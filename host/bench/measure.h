/* The correlator's speed on one setup. */
#ifndef GEOTDOA_HOST_MEASURE_H
#define GEOTDOA_HOST_MEASURE_H

#include "host/bench/race.h"

struct bench_setup {
    struct correlator_options correlator; /* with 0 lanes for the device's usual number */
    uint32_t stations;
    bool resident;        /* the frames stay on the device */
    uint32_t batch_pairs; /* 0 for the correlator's own limits */
    double duration_s;
};

struct bench_result {
    struct workload workload;
    struct device_info device; /* the first */
    const char *backend;
    const struct method *method;
    bool resident;
    uint32_t interpolation;
    size_t lanes, batch_pairs;
    struct race_result race;
    double gflops;
    double rough_share; /* of the pairs, that a short cut left to the exact way */
    struct spread upload_s, compute_s, download_s; /* of one batch, alone on the device */
    struct spread engine_gflops;                   /* of tracking's X-engine alone, if it ran */
};

bool bench_measure(const struct bench_setup *setup, struct bench_result *result,
                   struct error *error);

#endif
