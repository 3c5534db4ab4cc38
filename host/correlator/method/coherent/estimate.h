/* From a job's sums to the peak: lag, carrier, height, noise and error (coherent.md). */
#ifndef GEOTDOA_HOST_COHERENT_ESTIMATE_H
#define GEOTDOA_HOST_COHERENT_ESTIMATE_H

#include "host/correlator/backend/iq_engine.h"

enum {
    ESTIMATE_TAPS = 12,
    ESTIMATE_PHASES = 32,
    ESTIMATE_CENTRE = 7, /* the near lag at which, or just after which, the peak should lie */
    ESTIMATE_CELLS = 12, /* how far the carrier is sought either way, in turns a window */
};

/* Interpolating filters, at each phase between two lags. */
struct estimate_filters {
    double taps[ESTIMATE_PHASES][4][ESTIMATE_TAPS];
};

struct estimator {
    struct estimate_filters usual, narrow; /* by the signal's band */
};

void estimator_fill(struct estimator *estimator);

struct estimate {
    double lag;     /* from the first near lag */
    double carrier; /* what the job's step left, in turns a sample */
    double phase;   /* that it left at the window's middle, in turns */
    double rho;
    double snr;   /* the peak's power over the mean of lags that have none; NaN without signal */
    double sigma; /* of the lag */
    double width; /* as in struct correlator_peak */
    double rival; /* the highest other top among the near lags, as a share of this one; or 0 */
    /* If false, the numbers are rough, and a job aimed at `lag` and `carrier` will do better. */
    bool centred;
};

struct estimate estimate_peak(const struct estimator *estimator, const struct iq_job *job,
                              const struct iq_sums *sums);

#endif
