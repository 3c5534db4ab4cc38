/* The clFFT back end's plan and work space, which its full search and its tracking share. */
#ifndef GEOTDOA_HOST_CLFFT_SPACE_H
#define GEOTDOA_HOST_CLFFT_SPACE_H

#include "host/correlator/backend.h"
#include "host/correlator/clfft/rows.h"

enum stage { LOAD_SIGNALS, KEEP_SPECTRA, MULTIPLY, SUMMARISE, LOCATE, STAGES };

struct clfft_signal {
    cl_ulong at;
    cl_uint count, type;
    cl_float scale;
    cl_uint start; /* where its first sample goes, round the transform */
    cl_uint next;  /* the frame's previous signal, plus one; 0 for none */
};

struct clfft_job {
    cl_uint whole, part, window, last_lag;
};

struct clfft_plan {
    const struct device *device;
    cl_program program;
    cl_uint size, phases, tiles;
    size_t group_size, pass_rows, most_signals;
};

struct clfft_space {
    const struct clfft_plan *plan;
    cl_command_queue queue;
    cl_kernel kernels[STAGES];
    size_t group_size;
    struct clfft_rows *rows;
    struct clfft_track *track; /* made at the first use */
    struct device_buffer signal_list, job_list, spectra, summaries, hilbert, peaks;
    /* The section: */
    struct clfft_signal *signals;
    struct clfft_job *jobs;
    cl_uint *latest; /* for each frame, its last signal plus one */
    size_t signal_count, job_count, signal_capacity, job_capacity, latest_capacity;
    cl_uint stride; /* the most lags of any job */
};

/* Queues the transforms of the space's signals into its spectra. */
bool clfft_make_spectra(struct clfft_space *space, cl_mem samples, struct error *error);

/* The back end's `track`. */
bool clfft_track_run(void *space, const struct track_run *run, struct backend_peak *peaks,
                     struct error *error);
void clfft_track_destroy(struct clfft_track **track);

#endif
