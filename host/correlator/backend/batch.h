/* The correlator's work: frames, the pairs that are wanted of them, and the peaks that come back.
 */
#ifndef GEOTDOA_HOST_CORRELATOR_BATCH_H
#define GEOTDOA_HOST_CORRELATOR_BATCH_H

#include <math.h>
#include <stdbool.h>

#include "core/frame/frame.h"

enum { CORRELATOR_ALIGNMENT = 64 };

static inline size_t correlator_aligned(size_t bytes)
{
    return (bytes + CORRELATOR_ALIGNMENT - 1) / CORRELATOR_ALIGNMENT * CORRELATOR_ALIGNMENT;
}

/* A frame in a lane's sample memory. */
struct correlator_frame {
    size_t at; /* in bytes; a multiple of CORRELATOR_ALIGNMENT */
    uint32_t count;
    enum frame_kind kind;
    enum sample_type type;
    float scale; /* negative for an inverted station; of I/Q only the sign counts */
    /* Not read by the full search: */
    uint32_t station;
    int32_t second;
    double start_s, rate_hz;
    bool resampled; /* it is a copy of its station's frame of that second, at another rate */
    /* Read by the beam alone: */
    bool in_doubt; /* its time is */
    double
        late_s; /* how much later than start_s the geometry has the signal arrive; 0 if unknown */
};

/* The station's whole frame against `window` samples of the reference's from `offset`. The window
 * lies within the reference's frame and is at least 2 samples shorter than the station's. */
struct correlator_pair {
    uint32_t station, reference; /* indices of frames in the batch */
    uint32_t offset, window;
};

/* Frames of any lengths. It is quickest with the pairs of each second together, by reference. */
struct correlator_batch {
    const struct correlator_frame *frames;
    size_t frame_count;
    const struct correlator_pair *pairs;
    size_t pair_count;
};

static inline const struct correlator_frame *pair_station(const struct correlator_batch *batch,
                                                          size_t pair)
{
    return &batch->frames[batch->pairs[pair].station];
}

static inline const struct correlator_frame *pair_reference(const struct correlator_batch *batch,
                                                            size_t pair)
{
    return &batch->frames[batch->pairs[pair].reference];
}

/* The pair after the last of those that follow `first` in its second. */
static inline size_t pair_second_end(const struct correlator_batch *batch, size_t first)
{
    size_t end = first + 1;
    while (end < batch->pair_count &&
           pair_station(batch, end)->second == pair_station(batch, first)->second)
        end++;
    return end;
}

/* The arrival at the station minus that at the reference, for a peak at `lag`. Timing the window's
 * centre keeps slightly different rates from biasing it. */
static inline double pair_tdoa_s(const struct correlator_frame *frames, struct correlator_pair pair,
                                 double lag)
{
    const struct correlator_frame *x = &frames[pair.station], *y = &frames[pair.reference];
    const double half = pair.window / 2.0;
    return (lag + half) / x->rate_hz - (pair.offset + half) / y->rate_hz +
           (x->start_s - y->start_s);
}

enum peak_flag {
    PEAK_NEAR_EDGE = 1, /* near an end of the lag range: the true peak may lie outside it */
    PEAK_NONE = 2,      /* no variance, or no zero crossing: the numbers mean nothing */
    PEAK_TRACKED = 8,   /* found among a few lags about the prediction */
    PEAK_RIVALLED = 16, /* another, at another lag or carrier, is nearly as high */
    PEAK_INVERTED = 32, /* the beam found it with the other sign than most stations have */
};

struct correlator_peak {
    double lag; /* samples from the start of the station's frame */
    float q, rho;
    uint32_t flags; /* of enum peak_flag */
    float sigma;    /* of the lag, by the coherent method or the beam; NaN if it cannot be told */
    /* Given by the coherent method alone: */
    float width;       /* the sd of a normal curve as sharp as its top, in lags; 0 if unknown */
    float phase;       /* the station's less the reference's at the window's middle, in turns */
    double carrier_hz; /* the signal's frequency at the station minus that at the reference */
};

/* A true peak outside the range can leave a maximum with Q >= 5 up to 50 samples inside it. */
enum { EDGE_SAMPLES = 64 };

static inline bool peak_is_near_edge(double lag, uint32_t last_lag)
{
    double margin = fmin(EDGE_SAMPLES, last_lag / 4.0);
    return lag <= margin || lag >= last_lag - margin;
}

#endif
