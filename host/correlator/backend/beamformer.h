/* The beamformer: sums frames on a device, each weighted and moved by a fraction of a sample, into
 * new frames of floats in the same memory. kernels/common/beam.cl has the twins of these structs.
 *
 * A job's terms are in BEAM_GROUPS groups. Beam g is the sum of all but group g, and the last beam
 * that of all. The filter that moves a term passes up to 0.42 of the rate, and 1/8 as it is.
 */
#ifndef GEOTDOA_HOST_BEAMFORMER_H
#define GEOTDOA_HOST_BEAMFORMER_H

#include "host/correlator/backend/backend.h"

enum { BEAM_GROUPS = 4, BEAMS, BEAM_TAPS = 12, BEAM_STRETCH = 256 };

/* Sample n of a beam takes the frame at n + shift + fraction + drift n, if first <= n < end. */
struct beam_term {
    cl_ulong at;
    cl_uint type;
    cl_int first, end, shift;
    cl_float fraction, drift, gain;
    /* I/Q is taken less its mean, and turned back by phase + n step / 2^32 turns. */
    cl_float q_sign, i_mean, q_mean, phase;
    cl_uint step;
};

struct beam_job {
    cl_ulong at;  /* of its beams, one after another */
    cl_uint room; /* samples in each, a multiple of BEAM_STRETCH */
    cl_uint is_iq;
    cl_uint starts[BEAM_GROUPS + 1], unused; /* of each group's terms, and their end */
};

/* Sums over a stretch of detected beams. At lags 0 and 1, `shared` is of each group times the
 * others, which holds no term's noise, and `own` of the first term's frame times itself. */
struct beam_moments {
    cl_float powers[BEAMS], shared[2], own[2];
};

struct beam_run {
    cl_mem samples;
    const struct beam_job *jobs;
    const struct beam_term *terms;
    size_t job_count;
    cl_uint stretches; /* no fewer than any job has */
};

/* The term, at a gain of 1, that takes a frame at place + drift n for a beam of `count` samples. */
struct beam_term beam_term_of(const struct correlator_frame *frame, double place, double drift,
                              uint32_t count);

/* The queue owns it. It has given a known answer. */
struct beamformer *beamformer_create(struct queue *queue, const struct backend *backend,
                                     struct error *error);
/* Waits for the beams, and for the moments of each job's `stretches`. */
bool beamformer_run(struct beamformer *former, const struct beam_run *run,
                    struct beam_moments *moments, struct error *error);

#endif
