/* What the GPU back ends share: the loop of the full search, and tracking.
 *
 * A *section* is as many of a batch's pairs as a device has room for the spectra of. Each frame and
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

/* The first member of such a back end's space. */
struct section {
    /* The back end sets these. */
    struct queue *queue;
    size_t most_signals, most_jobs;
    /* Queues the transforms of the signals, into `spectra`. */
    bool (*make_spectra)(void *space, cl_mem samples, struct error *error);
    /* Waits for the peaks of the jobs, from those spectra. */
    bool (*find_peaks)(void *space, struct backend_peak *peaks, struct error *error);
    struct x_engine_setup {
        const char *source, *options; /* of the tracking program that reads such spectra */
        cl_uint size;                 /* of their real transform */
        cl_uint interpolation;
    } tracking;

    struct section_signal *signals;
    struct section_job *jobs;
    size_t signal_count, job_count;
    struct device_buffer signal_list, spectra;
    struct x_engine *engine; /* made at the first use */

    /* A frame's signals are a linked list. These are indices plus one, and 0 for none. */
    cl_uint *latest, *earlier; /* for each frame, and for each signal */
};

/* For struct backend. The second is in x_engine.c. */
bool section_search(void *space, cl_mem samples, const struct correlator_batch *batch,
                    struct backend_peak *peaks, struct error *error);
bool section_track(void *space, const struct track_run *run, struct backend_peak *peaks,
                   struct error *error);

/* Makes the run's signals the section's, and queues their transforms. */
bool section_take_tracked(struct section *section, const struct track_run *run,
                          struct error *error);

#endif
