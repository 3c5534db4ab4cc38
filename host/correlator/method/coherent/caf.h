/* The cross-ambiguity function (CAF) of two frames of I/Q (coherent.md). With x the station's
 * frame and y the W samples of the reference's window, each less its mean and at unit power,
 *
 *     R(m, f) = sum over n of x[n + m] conj(y[n]) exp(-2 pi i f n) / W
 *
 * for a lag m and a carrier offset f in turns a sample (S. Stein, "Algorithms for ambiguity
 * function processing", IEEE Trans. ASSP 29, 1981). A *search* sweeps many m and f for the top of
 * |R|, and gives a *candidate*. *Measuring* one sums a few m and f about its *aim*. A *rival* is a
 * second top that is nearly as high. Every result depends on the pair's frames and the arguments
 * alone. */
#ifndef GEOTDOA_HOST_COHERENT_CAF_H
#define GEOTDOA_HOST_COHERENT_CAF_H

#include "host/correlator/method/coherent/estimate.h"
#include "host/correlator/method/method.h"
#include "host/correlator/method/window.h"

/* A rival has this share of a peak's height, and a Q that noise seldom reaches. */
#define CAF_RIVAL_SHARE 0.67
#define CAF_Q_RIVAL 2.6

static inline bool caf_is_found(const struct correlator_peak *peak)
{
    return peak->q >= METHOD_Q_FOUND && !(peak->flags & (PEAK_NEAR_EDGE | PEAK_NONE));
}

static inline bool caf_is_rival(const struct correlator_peak *peak, double share)
{
    return share >= CAF_RIVAL_SHARE && share * peak->q >= CAF_Q_RIVAL;
}

/* Starts zeroed, in the memory of the lane that it is attached to. */
struct caf {
    struct arena *arena;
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
};

/* Where a measurement looks. */
struct aim {
    struct window window;
    int32_t lag;
    uint32_t step; /* the carrier, in 2^-32 turns a sample */
};

/* The lag is brought into the pair's range. */
struct aim caf_aim(const struct caf *caf, size_t pair, struct window window, double lag,
                   double carrier_hz);

struct candidate {
    size_t pair;
    struct aim aim; /* moved, if the peak was off its middle */
    struct correlator_peak peak;
    bool settled;
};

/* From now on the CAF works on the lane's present stream, whose kernels are proven if need be. */
bool caf_attach(struct caf *caf, struct lane *lane, struct error *error);

/* Fills each candidate's peak from the lags and carriers about its aim. */
bool caf_measure(struct caf *caf, struct candidate *candidates, size_t count, struct error *error);

enum caf_scope {
    /* Every lag and carrier, with so much of the window. Each costs some five times the last. */
    SCOPE_SIXTEENTH,
    SCOPE_QUARTER,
    SCOPE_WHOLE,
    SCOPE_BROAD,   /* the last again, for a peak that fills much of the lags */
    SCOPE_CARRIER, /* all carriers up to half the rate, at a few lags about the aim's */
};

/* Searches with the candidate's window. `clear` is whether what it found is worth measuring. If so,
 * the candidate gets that aim, with another window if it `moves` and needs one, and its peak, which
 * is flagged if it has a rival. */
bool caf_search(struct caf *caf, enum caf_scope scope, bool moves, struct candidate *candidate,
                bool *clear, struct error *error);

/* The first part of that, which sets only the lag and carrier of the aim. */
bool caf_find_top(struct caf *caf, enum caf_scope scope, struct candidate *candidate, bool *clear,
                  struct error *error);

/* Measures the highest top on each side of the candidate's peak, and gives those that stand apart
 * from it. */
bool caf_find_sides(struct caf *caf, const struct candidate *candidate, struct candidate tops[2],
                    size_t *count, struct error *error);

/* For the CAF's own files: how far the carrier is searched either
 * way, in turns a sample; and a job with `count` samples of the window from `skip`. */
double caf_search_share(const struct caf *caf, size_t pair);
struct iq_job caf_job(const struct caf *caf, size_t pair, struct window window, uint32_t skip,
                      uint32_t count);

/* Refuses a device on which the CAF misses a peak that is known. It sets the three fields. */
bool caf_check(struct caf *caf, const struct stream *stream, struct error *error);

#endif
