/* A section: as many of a batch's pairs as a device has room for the spectra of. Each frame and
 * window in it is one *signal*, which is transformed once however many pairs have it. */
#ifndef GEOTDOA_HOST_GPU_SECTION_H
#define GEOTDOA_HOST_GPU_SECTION_H

#include "host/correlator/backend/backend.h"

/* The twins of those in kernels/gpu/signal.cl. */
struct section_signal {
    cl_ulong at;
    cl_uint count;
    cl_ushort type, is_whole;
    cl_float scale;
    cl_int start;
};

struct section_job {
    cl_uint whole, part, window, last_lag;
};

/* Starts zeroed. */
struct section {
    struct section_signal *signals;
    struct section_job *jobs;
    size_t signal_count, job_count;
    struct device_buffer signal_list; /* the signals, on the device */

    /* A frame's signals are a chain. These are indices plus one, and 0 for none. */
    cl_uint *latest, *earlier; /* for each frame, and for each signal */
    size_t signal_capacity, job_capacity, latest_capacity, earlier_capacity;
};

/* Takes pairs from `first` on, within the two limits but at least one, and queues the upload of
 * their signals. */
bool section_take_pairs(struct section *section, struct queue *queue,
                        const struct correlator_batch *batch, size_t first, size_t most_signals,
                        size_t most_jobs, struct error *error);
/* The same for all the signals of a run of tracking. There are no jobs. */
bool section_take_tracked(struct section *section, struct queue *queue, const struct track_run *run,
                          struct error *error);
void section_release(struct section *section);

#endif
