/* The estimator of docs/design/method.md in double precision, slow and obvious: the twin that every
 * correlator kernel is held to. And pairs of frames with a known lag to hold them to it on. */
#ifndef GEOTDOA_TESTS_DEFINITION_H
#define GEOTDOA_TESTS_DEFINITION_H

#include "host/correlator/correlator.h"

struct definition {
    double lag; /* NaN if the Hilbert transform never crosses zero */
    double q, rho;
    double top; /* where the maximum is [samples] */
};

/* Where `window` (`length` values) lies in `whole` (`count` values). */
struct definition definition_estimate(const double *whole, size_t count, const double *window,
                                      size_t length, size_t interpolation);

/* The same for a pair whose frames lie in `samples`. */
struct definition definition_of_pair(const void *samples, const struct correlator_frame *frames,
                                     struct correlator_pair pair, size_t interpolation);

/* One station's view of a noise-like signal. Frames with the same `seed`, `bandwidth` and `span`
 * see the same signal. */
struct synthetic {
    uint64_t seed, noise_seed;
    size_t span;      /* the signal repeats after this many samples, or more; 0 for 2 x count */
    double bandwidth; /* of the signal, as a share of the Nyquist band; 0 for all of it */
    double delay;     /* [samples]; the lag is offset + the station's delay - the reference's */
    double snr;       /* signal power over that of white noise; 0 for no noise */
    uint32_t count;
    enum sample_type type;
    bool inverted; /* stored upside down, with a negative scale */
};

/* Writes a frame of unit variance at byte `at` of `samples`, and describes it. */
struct correlator_frame synthetic_frame(struct synthetic recipe, void *samples, size_t at);

/* The room that such a frame takes, up to the next alignment. */
size_t synthetic_bytes(struct synthetic recipe);

#endif
