/* Finding and measuring the peak of a pair of I/Q frames on a lane's device. Every result depends
 * on the pair's frames and the arguments alone. */
#ifndef GEOTDOA_HOST_COHERENT_FINDER_H
#define GEOTDOA_HOST_COHERENT_FINDER_H

#include "host/correlator/executor/lane.h"
#include "host/correlator/method/coherent/estimate.h"

/* Noise alone reaches this Q in under one search in a thousand. */
#define FINDER_Q_FOUND 3.0F

/* Searches with 1/16, 1/4 and all of the window: each costs some five times the one before. */
enum { FINDER_DEPTHS = 3 };

struct finder {
    const struct iq_engine *engine;
    void *space;
    size_t launch_jobs;
    /* The caller sets these three: */
    cl_mem samples;
    const struct correlator_batch *batch;
    double search_hz; /* as in struct correlator_task */
    bool proven;
    struct estimator estimator;
    struct iq_job *jobs;
    struct iq_sums *sums;
    struct iq_top *tops;
    size_t job_capacity, sum_capacity, top_capacity;
};

/* Where a measurement looks. */
struct aim {
    int32_t lag;
    uint32_t step; /* the carrier, in 2^-32 turns a sample */
};

/* The lag is brought into the pair's range. */
struct aim finder_aim(const struct finder *finder, size_t pair, double lag, double carrier_hz);

struct sighting {
    size_t pair;
    struct aim aim; /* moved, if the peak was off its middle */
    struct correlator_peak peak;
    bool settled;
};

struct finder *finder_create(struct error *error);
void finder_destroy(struct finder **finder);

/* From now on the finder works on this stream, whose kernels are proven if need be. */
bool finder_attach(struct finder *finder, struct stream *stream, struct error *error);

/* Fills each sighting's peak from the lags and carriers about its aim. */
bool finder_measure(struct finder *finder, struct sighting *sightings, size_t count,
                    struct error *error);

/* Sets the sighting's aim by a search of every lag and carrier. `clear` is whether what it found
 * stands out from the noise. */
bool finder_search(struct finder *finder, int depth, struct sighting *sighting, bool *clear,
                   struct error *error);

/* Refuses a device on which the finder misses a peak that is known. It sets the three fields. */
bool finder_check(struct finder *finder, const struct stream *stream, struct error *error);

#endif
