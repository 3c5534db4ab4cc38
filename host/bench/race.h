/* Timing a contender on the workload, the same way for the correlator and for its rivals. */
#ifndef GEOTDOA_HOST_RACE_H
#define GEOTDOA_HOST_RACE_H

#include <jansson.h>

#include "host/bench/spread.h"
#include "host/bench/workload.h"

struct race {
    const struct workload *workload;
    size_t workers;
    size_t batch_seconds; /* of the workload, in each call of `run` */
    double duration_s;
    /* Correlates the worker's own batch. */
    bool (*run)(void *context, size_t worker, struct correlator_peak *peaks, struct error *error);
    void *context;
};

struct race_result {
    double pairs_per_s;
    struct spread rounds; /* the same in each part of the time */
    double error_rms_samples;
    size_t shown_count; /* peaks of the first second */
    struct correlator_peak shown[WORKLOAD_SHOWN_PEAKS];
};

/* Each worker has a thread. It runs one batch untimed, and then batches until the time is up.
 * Every peak is checked. */
bool race_run(const struct race *race, struct race_result *result, struct error *error);

/* The members that every contender reports; NULL without memory. */
json_t *race_json(const struct workload *workload, const struct race_result *result);

/* Prints the document on standard output and releases it. NULL is a failure for want of memory. */
bool race_print_json(json_t *document, struct error *error);

#endif
