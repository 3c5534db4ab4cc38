/* What a back end gives the coherent method: two ways to sum the terms
 *
 *     x[n + lag] conj(y[n]) exp(-2 pi i n step / 2^32).
 *
 * x is the station's frame, repeated without end, and y the reference's window. Each is taken less
 * its mean and at unit mean power. kernels/common/iq.cl has the twins of these structs. */
#ifndef GEOTDOA_HOST_IQ_ENGINE_H
#define GEOTDOA_HOST_IQ_ENGINE_H

#include "host/opencl/queue.h"

enum {
    IQ_SEGMENTS = 32,
    IQ_NEAR_LAGS = 16,
    IQ_FAR_LAGS = 4,
    IQ_COLUMNS = IQ_NEAR_LAGS + 2 * IQ_FAR_LAGS,
    IQ_MARGIN = 16, /* the most lanes of a vector, and how far below 0 a lag may be */
};

struct iq_source {
    cl_ulong at; /* bytes */
    cl_uint count, type;
    cl_float q_sign;
    cl_uint place; /* the engine's to use */
};

struct iq_job {
    struct iq_source whole, window;
    cl_uint step;   /* 0 for a sweep */
    cl_int lag;     /* the first */
    cl_uint span;   /* the lags over which the noise is taken, from 0 */
    cl_uint length; /* terms in one sum; for segments, a multiple of 2 IQ_MARGIN */
    cl_uint extent; /* no kernel reads x from here on; at least its count */
    /* For a sweep alone: */
    cl_uint lags;  /* those of the span that may hold the peak */
    cl_uint size;  /* of the transform along the sums, a power of two */
    cl_uint reach; /* the bins from -reach to reach are wanted */
};

/* The near lags are the job's first and those after it. The far ones are evenly spaced round the
 * span from the middle of those, and come twice: for each segment's first half, then its second. */
struct iq_sums {
    cl_float re[IQ_SEGMENTS][IQ_COLUMNS], im[IQ_SEGMENTS][IQ_COLUMNS];
};

/* One bin of a sweep: its largest power, its total over the span, and the largest's lag, counted
 * from the job's first. */
struct iq_top {
    cl_float power, total;
    cl_int lag;
};

/* The samples of x that serve all these jobs: a multiple of IQ_MARGIN. */
static inline cl_uint iq_plane(const struct iq_job *jobs, size_t count)
{
    cl_uint extent = 0;
    for (size_t i = 0; i < count; i++)
        extent = jobs[i].extent > extent ? jobs[i].extent : extent;
    return extent + IQ_MARGIN;
}

struct iq_engine {
    /* Kernels and buffers, which the queue owns. No buffer should be over `room_bytes`. */
    void *(*create)(struct queue *queue, size_t room_bytes, struct error *error);
    /* These wait for a struct iq_sums a job, or for a struct iq_top a bin. */
    bool (*sum)(void *space, cl_mem samples, const struct iq_job *jobs, size_t count,
                struct iq_sums *sums, struct error *error);
    bool (*sweep)(void *space, cl_mem samples, const struct iq_job *job, struct iq_top *tops,
                  struct error *error);
};

extern const struct iq_engine iq_engine_vector, iq_engine_gpu;

#endif
