/* The workers that take seconds from the archives, through the correlator, to rows in order. */
#ifndef GEOTDOA_HOST_STAGES_CORRELATE_WORKER_POOL_H
#define GEOTDOA_HOST_STAGES_CORRELATE_WORKER_POOL_H

#include "host/results/keep.h"
#include "host/stages/correlate/batch.h"
#include "host/stages/correlate/sources.h"

/* The job's device, with lanes to suit a worker pool. Work `in_bulk` also wants
 * parallel_work_in_bulk, first. */
struct correlator *worker_pool_open_device(const struct job *job, bool in_bulk,
                                           struct error *error);

/* All are borrowed. `sources` may be opened anew between calls of worker_pool_correlate. */
struct worker_pool *worker_pool_create(const struct job *job, const struct sources *sources,
                                       struct correlator *correlator, struct error *error);
void worker_pool_destroy(struct worker_pool **pool);

struct worker_pool_task {
    int32_t day, first, last; /* seconds of the day; both ends count */
    /* Given the output of a few seconds at a time, in order, by one thread at a time. */
    bool (*take)(void *context, const struct batch_output *output, struct error *error);
    void *context;
    struct tally *tally;           /* added to */
    struct presence *read;         /* gets each frame that could be read */
    bool wants_values, in_numbers; /* as in struct batch_output */
};

/* After a failure the worker pool can only be destroyed. */
bool worker_pool_correlate(struct worker_pool *pool, const struct worker_pool_task *task,
                           struct error *error);
/* Ends the progress bar. */
void worker_pool_finish(const struct worker_pool *pool);

#endif
