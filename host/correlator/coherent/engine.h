/* What a back end gives the coherent method: two ways to sum the terms
 *
 *     x[n + lag] conj(y[n]) exp(-2 pi i n step / 2^32).
 *
 * x is the station's frame, repeated without end, and y the reference's window. Each is taken less
 * its mean and at unit mean power. kernels/common/iq.cl has the twins of these structs. */
#ifndef GEOTDOA_HOST_COHERENT_ENGINE_H
#define GEOTDOA_HOST_COHERENT_ENGINE_H

#include "host/opencl/device.h"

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
    cl_uint unused;
};

struct iq_job {
    struct iq_source whole, window;
    cl_uint step;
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

/* One lane's. The buffers are the engine's to size, and their owner's to release. */
struct iq_space {
    const struct device *device;
    cl_command_queue queue;
    cl_mem samples;
    struct device_buffer jobs, room, points, results;
    cl_kernel kernels[4];
    struct clfft_rows *rows[32]; /* by the exponent of their size */
};

struct iq_engine {
    const char *const *kernel_names;
    size_t kernel_count;
    cl_program (*build)(const struct device *device, struct error *error);
    /* These queue the work, which leaves a struct iq_sums a job, or a struct iq_top a bin, in
     * `results`. The jobs are in `jobs` already. `plane` is a multiple of IQ_MARGIN, and no less
     * than any job's extent plus IQ_MARGIN. */
    bool (*sum)(struct iq_space *space, cl_uint job_count, cl_uint plane, struct error *error);
    bool (*sweep)(struct iq_space *space, const struct iq_job *job, cl_uint plane,
                  struct error *error);
};

extern const struct iq_engine iq_engine_vector, iq_engine_clfft;

#endif
