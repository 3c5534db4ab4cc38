/* What a back end gives the correlator.
 *
 * A plan holds the programs and tables for one transform size, and is shared by all lanes. A work
 * space holds one lane's kernels and buffers for one plan. The correlator sorts pairs by plan,
 * uploads the samples, runs the known answer and flags peaks near an edge. */
#ifndef GEOTDOA_HOST_BACKEND_H
#define GEOTDOA_HOST_BACKEND_H

#include "host/correlator/coherent/engine.h"
#include "host/correlator/correlator.h"
#include "host/opencl/device.h"

struct backend_shape {
    uint32_t size; /* the definition's: the least power of two that holds the station's frame */
    /* Every station's frame fits in 5/8 of `size`, and the back end may use that length instead.
     * It marks PEAK_ROUGH where that may have moved the lag, and those pairs are run again. */
    bool shortened;
    uint32_t interpolation;
    size_t lanes;
    size_t group_size; /* found by tuning; 0 leaves it to the back end. It changes no result */
};

enum { PEAK_ROUGH = 4, TRACK_LEAST_SIZE = 4096 };

/* As the kernels write it. The lag is whole + fraction, since one float would not hold it. */
struct backend_peak {
    cl_int whole;
    cl_float fraction;
    cl_float q, rho;
    cl_uint flags; /* PEAK_NONE, PEAK_ROUGH */
    cl_int top;    /* the whole lag nearest the maximum */
};

struct backend_run {
    cl_command_queue queue;
    cl_mem samples; /* readable for CORRELATOR_ALIGNMENT bytes past each frame */
    /* Frames that no pair names, and reference frames, may be longer than the plan's size. */
    const struct correlator_batch *batch;
};

/* `count` samples of a frame from `offset`, moved `start` places later, round the transform. */
struct track_signal {
    const struct correlator_frame *frame;
    uint32_t offset, count;
    int32_t start;
};

/* Indices of two signals whose correlation should peak within a few lags of 0. */
struct track_pair {
    uint32_t whole, window;
};

/* The pairs of one window are together. */
struct track_run {
    cl_command_queue queue;
    cl_mem samples;
    const struct track_signal *signals;
    size_t signal_count;
    const struct track_pair *pairs;
    size_t pair_count;
    double *engine_s; /* if not NULL, the time that the X-engine's kernel takes is added here */
};

struct backend {
    const char *name;
    bool shortens;
    const struct iq_engine *iq;
    /* These four are called by one thread at a time. */
    void *(*plan_create)(const struct device *device, struct backend_shape shape,
                         struct error *error);
    void (*plan_destroy)(void *plan);
    void *(*space_create)(void *plan, cl_command_queue queue, struct error *error);
    void (*space_destroy)(void *space);
    /* Takes a batch of any size, with at least one pair, and waits for the peaks. */
    bool (*run)(void *space, const struct backend_run *run, struct backend_peak *peaks,
                struct error *error);
    /* The same for a plan of TRACK_LEAST_SIZE or more. It gives the lag in `fraction` alone, and
     * a Q of 0 where there is no peak to trust. */
    bool (*track)(void *space, const struct track_run *run, struct backend_peak *peaks,
                  struct error *error);
};

extern const struct backend backend_vector, backend_clfft;

#endif
