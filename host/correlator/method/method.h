/* A method: how a batch's peaks are found, from the operations of whichever back end. */
#ifndef GEOTDOA_HOST_METHOD_H
#define GEOTDOA_HOST_METHOD_H

#include "host/correlator/executor/lane.h"

/* Detected noise reaches this Q in about one search in 50,000. */
#define METHOD_Q_SURE 3.5F
/* Noise reaches this coherent Q in under one search in a thousand. */
#define METHOD_Q_FOUND 3.0F

/* How one batch is to be done. */
struct correlator_task {
    const struct method *method;
    /* For a method that remembers: */
    bool afresh;         /* the batch does not follow on from the lane's last */
    size_t unused_pairs; /* the batch's first, which only lead in; their peaks may be left unset */
    /* For the coherent one: how far apart two carriers may be; NaN for 1/16 of the sample rate. */
    double search_hz;
    /* For method_retime: the peak of each pair's detected frames. */
    const struct correlator_peak *leads;
    /* NULL if the windows are fixed. Otherwise the batch's own pairs, those of a second together;
     * a window that misses its peak is then moved to hold it. */
    struct correlator_pair *movable;
    /* For benchmarks; see struct lane_options. */
    bool resident;
    struct lane_meter *meter;
};

struct method {
    const char *name;
    /* A peak depends on the earlier seconds of its period, which starts when `second` is a multiple
     * of this. With a period of 1 it depends on its two frames alone. Otherwise the pairs are in
     * order of time, within one day. */
    int32_t period_s;
    /* Whether the lane keeps what it found until the period ends, so that a batch may end anywhere.
     * If not, a batch holds each of its periods from the start. */
    bool remembers;
    bool takes_iq; /* as it is, and gives a carrier and a sigma */

    /* These two are called between lane_begin and lane_end. The first has the kernels for frames of
     * `count` samples built and proven. */
    bool (*prove)(struct lane *lane, uint32_t count, struct error *error);
    bool (*run)(struct lane *lane, const struct correlator_task *task,
                const struct correlator_batch *batch, struct correlator_peak *peaks,
                struct error *error);
    /* For frames that it makes on the device; NULL if it makes none. */
    size_t (*spare_bytes)(const struct lane *lane, const struct correlator_batch *batch);
};

/* Searches every lag of detected frames. */
extern const struct method method_full;

/* Once full searches have found the stations' delays in a period, only the lags about the predicted
 * one are searched. A pair with no clear peak there, or with a resampled frame, is searched in
 * full. */
enum { TRACK_PERIOD_S = 10 };
extern const struct method method_track;

/* Correlates I/Q over lag and carrier offset (coherent.md). A baseline comes at most once in a
 * second, and its reference is the lower station. */
enum { COHERENT_PERIOD_S = 60 };
extern const struct method method_coherent;
/* The same, for one second by itself. The first searches only the carrier, at the lags of the
 * task's leads. The second searches for the broad peak of frames that hold a narrow band alone. */
extern const struct method method_retime, method_narrow;

/* Times each station against the sum of the others. A second has two pairs or more, each of one
 * station's frame with itself, and the frames have one rate. A pair's window is the first that is
 * tried, and its peak gives the TDOA against the beam, which beam/refer.h then takes out. The
 * second method keeps I/Q as it is; a second's frames are then all I/Q or all detected. */
enum { BEAM_PERIOD_S = 10 };
extern const struct method method_beam, method_beam_iq;

#endif
