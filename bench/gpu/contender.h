/* A full search in CUDA, as geotdoa-cuda loads it from a shared object. Only that object needs
 * nvcc, so it alone is built on the GPU's host. Frames are of 8-bit samples. */
#ifndef GEOTDOA_BENCH_CONTENDER_H
#define GEOTDOA_BENCH_CONTENDER_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

enum {
    CONTENDER_SAMPLES = 10240,
    CONTENDER_PHASES = 2,
    CONTENDER_COLUMNS = 320, /* of the fused transform of that many samples */
};

/* The twins of the kernels' struct signal, struct job and struct peak. */
struct contender_signal {
    uint64_t at;
    uint32_t count, type;
    float scale;
    int32_t start;
};

struct contender_job {
    uint32_t whole, part;
    uint32_t window, last_lag;
};

enum { CONTENDER_NO_PEAK = 2, CONTENDER_ROUGH = 4 };

struct contender_peak {
    int32_t whole;
    float fraction, q, rho;
    uint32_t flags;
    int32_t top;
};

/* Signals and jobs are in order of time, and every second has as many. */
struct contender_batch {
    size_t seconds, frame_bytes, signal_count, job_count, dirichlet_length;
    int8_t *frames;
    struct contender_signal *signals;
    struct contender_job *jobs;
    float (*dirichlet)[2]; /* the fused kernels' table */
    size_t section_pairs;  /* the most that the rival transforms at once */
    bool resident;         /* the frames go to the device only once */
};

struct contender_lane;

struct contender {
    /* The batch outlives its lanes. Lanes are made one at a time, and each then has a thread. */
    struct contender_lane *(*create)(const struct contender_batch *batch, struct error *error);
    /* A peak for each job, in the lane's own memory. */
    const struct contender_peak *(*run)(struct contender_lane *lane, struct error *error);
    void (*destroy)(struct contender_lane *lane);
};

#endif
