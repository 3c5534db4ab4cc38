/* The correlator: where a window of one frame lies in another frame, for batches of pairs.
 * docs/method.md defines the numbers. A pair's result depends on its two frames alone, never on
 * the batch around it.
 *
 * One correlator serves any number of threads. Each has a lane, with its own queue and buffers,
 * so that while one lane's batch is on the device the others are being filled or written out. */
#ifndef GEOTDOA_HOST_CORRELATOR_H
#define GEOTDOA_HOST_CORRELATOR_H

#include "core/frame/frame.h"
#include "core/settings/network.h"

/* Sizes that change the speed and no result. 0 is the default for the device. */
struct correlator_tuning {
    uint32_t batch_pairs, group_size;
};

struct correlator_options {
    const char *device; /* auto, cpu, gpu or a number */
    enum backend_choice backend;
    uint32_t interpolation; /* a power of two */
    size_t lanes;           /* how many will be busy at once */
    const struct notes *notes;
    const struct correlator_tuning *tuning; /* NULL for what was remembered, if anything */
};

enum { CORRELATOR_ALIGNMENT = 64 };

/* A frame in a lane's sample memory: detected, or I/Q for correlator_cohere. */
struct correlator_frame {
    size_t at; /* in bytes; a multiple of CORRELATOR_ALIGNMENT */
    uint32_t count;
    enum sample_type type;
    float scale; /* negative for an inverted station */
    /* Not read by the full search: */
    uint32_t station;
    int32_t second;
    double start_s, rate_hz;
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

enum peak_flag {
    PEAK_NEAR_EDGE = 1, /* near an end of the lag range: the true peak may lie outside it */
    PEAK_NONE = 2,      /* no variance, or no zero crossing: the numbers mean nothing */
    PEAK_TRACKED = 8,   /* found among a few lags about the prediction */
};

struct correlator_peak {
    double lag; /* samples from the start of the station's frame */
    float q, rho;
    uint32_t flags; /* of enum peak_flag */
    /* Given by correlator_cohere alone: */
    float sigma;       /* of the lag; NaN if it cannot be told */
    double carrier_hz; /* the signal's frequency at the station minus that at the reference */
};

/* Each kernel must give a known answer before its first real batch, or the device is refused. */
struct correlator *correlator_create(const struct correlator_options *options, struct error *error);
void correlator_destroy(struct correlator **correlator);
/* The device and back end, for people. */
const char *correlator_describe(const struct correlator *correlator);

/* Keeps `tuning` for later correlators on this device and back end. */
bool correlator_remember_tuning(const struct correlator *correlator,
                                struct correlator_tuning tuning, struct error *error);

struct correlator_limits {
    size_t sample_bytes, pairs;
};

/* A good size for a batch on this device: stop adding seconds at either figure. More works. */
struct correlator_limits correlator_batch_limits(const struct correlator *correlator);

/* Lanes are destroyed before their correlator. */
struct correlator_lane *correlator_lane_create(struct correlator *correlator, struct error *error);
void correlator_lane_destroy(struct correlator_lane **lane);

/* The lane's sample memory, at least `bytes` long: read in place by a CPU device and pinned for a
 * GPU. It may move when it grows, and keeps its contents, also over a run. */
void *correlator_lane_samples(struct correlator_lane *lane, size_t bytes, struct error *error);

/* Searches every lag, and waits for one peak a pair. */
bool correlator_run(struct correlator_lane *lane, const struct correlator_batch *batch,
                    struct correlator_peak *peaks, struct error *error);

enum { TRACK_PERIOD_S = 10 };

/* As correlator_run, but once full searches have found the stations' delays, only the lags about
 * the predicted one are searched. A pair with no clear peak there is searched in full.
 *
 * Delays are found afresh in each period, which starts when `second` is a multiple of
 * TRACK_PERIOD_S. A peak depends on its period's earlier seconds, so a batch holds each of its
 * periods from the start. Its pairs are in order of time, within one day. */
bool correlator_track(struct correlator_lane *lane, const struct correlator_batch *batch,
                      struct correlator_peak *peaks, struct error *error);

enum { COHERENT_PERIOD_S = 60 };

struct coherent_options {
    double search_hz;    /* how far apart two carriers may be; NaN for 1/16 of the sample rate */
    size_t unused_pairs; /* the batch's first, which only lead in; their peaks may be left unset */
};

/* Correlates I/Q frames, over lag and carrier offset (docs/coherent.md). Of a frame's scale only
 * the sign counts. The pairs are in order of time, with a baseline at most once in a second and
 * its reference the lower station.
 *
 * The lane remembers what it found until the period ends, at a multiple of COHERENT_PERIOD_S. So a
 * peak depends on the earlier seconds of its period, but not on how they were cut into batches. */
bool correlator_cohere(struct correlator_lane *lane, const struct correlator_batch *batch,
                       struct coherent_options options, struct correlator_peak *peaks,
                       struct error *error);
/* The lane's next batch does not follow on from its last. */
void correlator_forget(struct correlator_lane *lane);

#endif
