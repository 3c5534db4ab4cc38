/* What a back end gives the methods: the operations that run on a device.
 *
 * A *space* holds a back end's kernels and buffers for one shape, on one queue. A back end may have
 * a *short cut* for some shapes: a cheaper transform than the definition's, which marks PEAK_ROUGH
 * wherever that may have moved a result. Those pairs, and all other shapes, go to its `exact`. */
#ifndef GEOTDOA_HOST_BACKEND_H
#define GEOTDOA_HOST_BACKEND_H

#include "host/correlator/backend/batch.h"
#include "host/correlator/backend/iq_engine.h"

struct backend_shape {
    uint32_t size; /* the definition's: the least power of two that holds the station's frame */
    uint32_t short_cut; /* the longest frame of the back end's short cut; 0 for the exact way */
    uint32_t interpolation;
    size_t streams;    /* that may be busy at once */
    bool in_bulk;      /* as in struct correlator_options */
    size_t room_bytes; /* that one buffer should stay within */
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
    cl_mem samples;
    const struct track_signal *signals;
    size_t signal_count;
    const struct track_pair *pairs;
    size_t pair_count;
    double *engine_s; /* if not NULL, the time that the X-engine's kernel takes is added here */
};

struct backend {
    const char *name;
    const struct backend *exact; /* may be itself */
    /* What it needs of a device. */
    size_t least_group, least_local_bytes;
    /* Whether I/Q is best detected on its device, or by the host as it is copied. */
    bool detects;
    const struct iq_engine *iq;

    /* What `short_cut` can be for that size and interpolation. NULL if always 0. */
    uint32_t (*short_cut)(uint32_t size, uint32_t interpolation);
    /* A space, which the queue owns. */
    void *(*create)(struct queue *queue, struct backend_shape shape, struct error *error);
    /* The full search of at least one pair of detected frames; it waits for the peaks. `samples` is
     * readable for CORRELATOR_ALIGNMENT bytes past each frame. Frames that no pair names, and
     * reference frames, may be longer than the shape's. */
    bool (*search)(void *space, cl_mem samples, const struct correlator_batch *batch,
                   struct backend_peak *peaks, struct error *error);
    /* The same for a size of TRACK_LEAST_SIZE or more. It gives the lag in `fraction` alone, and
     * a Q of 0 where there is no peak to trust. */
    bool (*track)(void *space, const struct track_run *run, struct backend_peak *peaks,
                  struct error *error);
};

/* The LANES of the vector back end's kernels. */
static inline uint32_t vector_lanes(const struct device_info *info)
{
    return info->float_lanes >= 16 ? 16 : 8;
}

extern const struct backend backend_vector, backend_fused, backend_clfft;

#endif
