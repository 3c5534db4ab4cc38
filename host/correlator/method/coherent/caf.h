/* Finding and measuring the peak of a pair of I/Q frames on a lane's device. Every result depends
 * on the pair's frames and the arguments alone. */
#ifndef GEOTDOA_HOST_COHERENT_FINDER_H
#define GEOTDOA_HOST_COHERENT_FINDER_H

#include "host/correlator/method/coherent/estimate.h"
#include "host/correlator/method/method.h"
#include "host/correlator/method/window.h"

/* A rival has this share of a peak's height, and a Q that noise seldom reaches. */
#define FINDER_RIVAL_SHARE 0.67
#define FINDER_Q_RIVAL 2.6

static inline bool finder_is_rival(const struct correlator_peak *peak, double share)
{
    return share >= FINDER_RIVAL_SHARE && share * peak->q >= FINDER_Q_RIVAL;
}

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
    struct window window;
    int32_t lag;
    uint32_t step; /* the carrier, in 2^-32 turns a sample */
};

/* The lag is brought into the pair's range. */
struct aim finder_aim(const struct finder *finder, size_t pair, struct window window, double lag,
                      double carrier_hz);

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

enum finder_scope {
    /* Every lag and carrier, with so much of the window. Each costs some five times the last. */
    SCOPE_SIXTEENTH,
    SCOPE_QUARTER,
    SCOPE_WHOLE,
    SCOPE_BROAD,   /* the last again, for a peak that fills much of the lags */
    SCOPE_CARRIER, /* all carriers up to half the rate, at a few lags about the aim's */
};

/* Sets the lag and carrier of the sighting's aim by a search with its window. `clear` is whether
 * what it found is worth measuring. */
bool finder_search(struct finder *finder, enum finder_scope scope, struct sighting *sighting,
                   bool *clear, struct error *error);
/* Flags a measured peak if it has a rival. */
bool finder_find_rival(struct finder *finder, struct sighting *sighting, struct error *error);

/* For the finder's own files: the pair's station's frame; how far the carrier is searched either
 * way, in turns a sample; and a job with `count` samples of the window from `skip`. */
const struct correlator_frame *finder_frame(const struct finder *finder, size_t pair);
double finder_search_share(const struct finder *finder, size_t pair);
struct iq_job finder_job(const struct finder *finder, size_t pair, struct window window,
                         uint32_t skip, uint32_t count);

/* Refuses a device on which the finder misses a peak that is known. It sets the three fields. */
bool finder_check(struct finder *finder, const struct stream *stream, struct error *error);

#endif
